"""Load the engines on first use: Numba and SCIP take seconds that a convex problem should not wait for."""

from functools import cache
from importlib import import_module
from types import ModuleType

from gridmerit.physics import System
from gridmerit.solvers.control import Control


def load(name: str, control: Control) -> ModuleType:
    """The engine of this name, ready to run. The time that this takes is not on the solve's clock."""
    with control.compiling():
        return _ready(name)


def warm_up(compiled: bool = True) -> None:
    """Load the convex engines, or all engines with their kernels, so that no solve waits for them."""
    for name in ("convex", "diagnosis", "branch", "horizon", "scip") if compiled else ("convex", "diagnosis"):
        _ready(name)
    # The convex engines load SciPy only for a coupled problem.
    import_module("gridmerit.solvers.exact.convex.miss")
    import_module("gridmerit.solvers.prices.redispatch")


def is_convex(system: System) -> bool:
    return bool(_ready("convex").applies(system))


@cache
def _ready(name: str) -> ModuleType:
    engine = import_module(f"{__package__}.{name}")
    if hasattr(engine, "warm_up"):
        engine.warm_up()
    return engine
