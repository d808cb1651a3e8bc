"""The genetic algorithm on binary strings."""

from typing import Annotated

from pydantic import Field

from gridmerit.model import Model
from gridmerit.model.base import WHOLE
from gridmerit.solvers.classic.genetics import bred, with_elite
from gridmerit.solvers.classic.options import Elite, Population, Probability, Steps, at_most
from gridmerit.solvers.classic.search import Search
from gridmerit.solvers.classic.sources import MANSOUR
from gridmerit.solvers.classic.trials import Algorithm


class Options(Model):
    population: Population = Field(default=20, description="Count of strings.")
    generations: Steps = Field(default=100, description="Count of generations in each period.")
    crossover_rate: Probability = Field(default=0.8, description="The chance that a pair of parents is crossed.")
    mutation_rate: Probability = Field(default=0.05, description="The chance that a bit flips.")
    bits: Annotated[int, Field(ge=1, le=24), WHOLE] = Field(default=12, description="Bits for each unit's output.")
    elite: Annotated[Elite, at_most("population", margin=1)] = Field(
        default=2, validate_default=True, description="Count of the best strings that survive unchanged."
    )


def run(search: Search, options: Options) -> None:
    """Strings are scored by their repaired outputs, but are never rewritten by the repair."""
    random, period, levels = search.random, search.period, 2**options.bits
    step_mw = period.span / (levels - 1)
    strings = random.integers(levels, size=(search.trial_count, options.population, search.unit_count))
    _, scores = search.evaluate(period.low + step_mw * strings)
    for _ in search.steps(options.generations):
        children = bred(random, strings, scores, options.bits, options.crossover_rate, options.mutation_rate)
        strings = with_elite(strings, scores, children, options.elite)
        _, scores = search.evaluate(period.low + step_mw * strings)


METHOD = Algorithm(run, width=lambda options: options.population).as_method(
    "ga_binary",
    Options,
    "A genetic algorithm on binary strings: roulette wheel, one-point crossover and bit flips. "
    "Takes every cost form and zones.",
    MANSOUR,
)
