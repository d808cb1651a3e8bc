"""The genetic algorithm on real genes, with arithmetic crossover."""

from typing import Annotated

import numpy as np
from pydantic import Field

from gridmerit.model import Model
from gridmerit.physics import Floats
from gridmerit.solvers.classic.genetics import parents, with_elite
from gridmerit.solvers.classic.options import Elite, Population, Probability, Share, Steps, at_most
from gridmerit.solvers.classic.search import Search
from gridmerit.solvers.classic.sources import AL_MASRI
from gridmerit.solvers.classic.trials import Algorithm


class Options(Model):
    population: Population = Field(default=50, description="Count of chromosomes.")
    generations: Steps = Field(default=200, description="Count of generations in each period.")
    crossover_rate: Probability = Field(default=0.8, description="The chance that a pair of parents is blended.")
    mutation_rate: Probability = Field(default=0.1, description="The chance that a gene mutates.")
    mutation_scale: Share = Field(
        default=0.3, description="A mutation's standard deviation at the start, as a share of the unit's range."
    )
    elite: Annotated[Elite, at_most("population", margin=1)] = Field(
        default=2, validate_default=True, description="Count of the best chromosomes that survive unchanged."
    )


def run(search: Search, options: Options) -> None:
    random, size = search.random, options.population
    population, scores = search.evaluate(search.draw(size))
    for step in search.steps(options.generations):
        children = blended(random, *parents(random, population, scores), options.crossover_rate)[:, :size]
        spread = options.mutation_scale * (1 - step / options.generations) ** 2 * search.period.span
        children += (search.uniform(size) < options.mutation_rate) * spread * random.standard_normal(children.shape)
        children = with_elite(population, scores, redrawn(search, children), options.elite)
        population, scores = search.evaluate(children)


def blended(random: np.random.Generator, mothers: Floats, fathers: Floats, rate: float) -> Floats:
    """The children (1 − a)·mother + a·father and (1 − a)·father + a·mother, for a random a in each pair."""
    pairs = (*mothers.shape[:2], 1)
    shift = random.random(pairs) * (random.random(pairs) < rate) * (fathers - mothers)
    return np.concatenate((mothers + shift, fathers - shift), axis=1)


def redrawn(search: Search, children: Floats) -> Floats:
    """A gene outside its limits, or inside a zone, is drawn again."""
    broken = np.abs(search.period.allowed(children) - children) > 1e-9
    return np.where(broken, search.draw(children.shape[1]), children)


METHOD = Algorithm(run, width=lambda options: options.population).as_method(
    "ga_real",
    Options,
    "A genetic algorithm on real genes, with arithmetic crossover and elitism. Takes every cost form and zones.",
    AL_MASRI,
)
