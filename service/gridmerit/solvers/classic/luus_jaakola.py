"""Luus and Jaakola's random direct search in a shrinking region."""

from pydantic import Field

from gridmerit.model import Model
from gridmerit.solvers.classic.options import Population, Share, Steps
from gridmerit.solvers.classic.search import Search
from gridmerit.solvers.classic.sources import KUMARAN
from gridmerit.solvers.classic.trials import Algorithm


class Options(Model):
    samples: Population = Field(default=100, description="Count of random points in each iteration.")
    iterations: Steps = Field(default=200, description="Count of iterations in each period.")
    contraction: Share = Field(default=0.95, description="The share of its width that the region keeps each iteration.")


def run(search: Search, options: Options) -> None:
    search.evaluate(search.draw(options.samples))
    for step in search.steps(options.iterations):
        width = search.period.span * options.contraction**step
        search.evaluate(search.best + width * (search.uniform(options.samples) - 0.5))


METHOD = Algorithm(run, width=lambda options: options.samples).as_method(
    "luus_jaakola", Options, "Random direct search in a shrinking region. Takes every cost form and zones.", KUMARAN
)
