"""The papers' methods, one file each. They prove nothing, and take no help from `exact`.

`trials.py` and `coordination.py` are the frames of the stochastic methods and of the two that follow slopes.
"""

from gridmerit.solvers.classic import (
    bee_colony,
    de,
    de_regenerating,
    ga_binary,
    ga_contraction,
    ga_real,
    lambda_iteration,
    luus_jaakola,
    newton,
    pso,
    tabu_search,
)

METHODS = (
    lambda_iteration.METHOD,
    newton.METHOD,
    ga_binary.METHOD,
    ga_real.METHOD,
    ga_contraction.METHOD,
    luus_jaakola.METHOD,
    de.METHOD,
    de_regenerating.METHOD,
    pso.METHOD,
    tabu_search.METHOD,
    bee_colony.METHOD,
)
