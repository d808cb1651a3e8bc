"""What a method consists of."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from gridmerit.model import Fault, MethodInfo, Model, Problem, Solver
from gridmerit.physics import System
from gridmerit.solvers.control import Control
from gridmerit.solvers.outcome import Outcome


class NoOptions(Model):
    pass


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    solve: Callable[[System, Solver, Any, Control], Outcome]  # the third argument is an instance of `options`
    options: type[Model] = NoOptions
    stochastic: bool = False
    source: str | None = None
    # The parts of a problem that the method cannot honour, with pointers from /problem.
    refusals: Callable[[Problem], Iterable[Fault]] = lambda problem: ()

    def describe(self) -> MethodInfo:
        options = self.options.model_json_schema().get("properties", {})
        return MethodInfo(
            name=self.name, summary=self.summary, source=self.source, stochastic=self.stochastic, options=options
        )
