"""The papers that the methods follow."""

AL_MASRI = (
    "Al-Masri and Al-Zoubi, Genetic and Lagrange Relaxation Algorithms for Solving Constrained Economic Dispatch "
    "Including Losses"
)
KHAMSAWANG = "Khamsawang and Jiriwibhakorn, Solving the Economic Dispatch Problem by Using Differential Evolution"
KUMARAN = "Kumaran and Mouly, Using Evolutionary Computation to Solve the Economic Load Dispatch Problem"
MANSOUR = (
    "Mansour, Salama, Abdelmaksoud and Henry, Dynamic Economic Load Dispatch of Thermal Power System Genetic Algorithm"
)
SAYAH = "Sayah and Zehar, Using Evolutionary Computation to Solve the Economic Load Dispatch Problem"
