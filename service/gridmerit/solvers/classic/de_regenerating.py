"""Differential evolution that regenerates its population from earlier bests when it stalls."""

import numpy as np
from pydantic import Field

from gridmerit.model import Model
from gridmerit.physics import Floats
from gridmerit.solvers.classic.de import ScaleFactor, offspring
from gridmerit.solvers.classic.options import Population, Probability, Steps
from gridmerit.solvers.classic.search import Search, fittest, keep_better
from gridmerit.solvers.classic.sources import KHAMSAWANG
from gridmerit.solvers.classic.trials import Algorithm

# A smaller relative gain is no progress.
LEAST_GAIN = 1e-6


class Options(Model):
    population: Population = Field(default=26, description="Count of members, NP.")
    generations: Steps = Field(default=300, description="Count of generations in each period, over all populations.")
    scale_factor: ScaleFactor = Field(default=1.0, description="F, the weight of the difference of two members.")
    crossover_rate: Probability = Field(default=0.9, description="CR, the chance that a gene is the mutant's.")
    stall_generations: Steps = Field(default=10, description="Generations without progress before regenerating.")


def run(search: Search, options: Options) -> None:
    population, scores = search.evaluate(search.draw(options.population))
    record = np.median(scores, axis=1)
    idle = np.zeros(search.trial_count, dtype=int)
    for _ in search.steps(options.generations):
        children = offspring(search, population, options.scale_factor, options.crossover_rate)
        stalled = idle >= options.stall_generations
        if stalled.any():
            children[stalled] = regenerated(search, fittest(population, scores)[0], options.population)[stalled]
            scores[stalled] = np.inf
        population, scores = keep_better(population, scores, *search.evaluate(children))
        level = scores.mean(axis=1)
        progressed = stalled | (level < record - LEAST_GAIN * np.abs(record))
        record, idle = np.where(progressed, level, record), np.where(progressed, 0, idle + 1)


def regenerated(search: Search, stalled_best: Floats, size: int) -> Floats:
    """Points between the stalled population's best and the best of all, scattered over the units' ranges.

    The paper's equations 11 and 12 add MW to a ratio; this keeps their three terms and their intent.
    """
    between = stalled_best + search.uniform(size) * (search.best - stalled_best)
    return between + search.period.span * (2 * search.uniform(size) - 1)


METHOD = Algorithm(run, width=lambda options: options.population).as_method(
    "de_regenerating",
    Options,
    "Differential evolution that regenerates its population when it stalls. Takes every cost form and zones.",
    KHAMSAWANG,
)
