"""Differential evolution that regenerates its population from earlier bests when it stalls."""

import numpy as np
from pydantic import Field

from gridmerit.model import Model
from gridmerit.physics import Flags, Floats, Ints
from gridmerit.solvers.classic.de import ScaleFactor, offspring
from gridmerit.solvers.classic.options import Population, Probability, Steps
from gridmerit.solvers.classic.search import Search, fittest, keep_better
from gridmerit.solvers.classic.sources import KHAMSAWANG
from gridmerit.solvers.classic.trials import Algorithm

# A smaller relative gain is no progress.
LEAST_GAIN = 1e-4
# A population that stalls on a new best is reborn close by, to refine it. Any other is sent far, to escape.
NEAR_SCATTER, FAR_SCATTER = 0.002, 0.7


class Options(Model):
    population: Population = Field(default=26, description="Count of members, NP.")
    generations: Steps = Field(default=300, description="Count of generations in each period, over all populations.")
    scale_factor: ScaleFactor = Field(default=1.0, description="F, the weight of the difference of two members.")
    crossover_rate: Probability = Field(default=0.9, description="CR, the chance that a gene is the mutant's.")
    stall_generations: Steps = Field(default=10, description="Generations without progress before regenerating.")


def run(search: Search, options: Options) -> None:
    population, scores = search.evaluate(search.draw(options.population))
    record = best_at_birth = search.best_scores
    idle = np.zeros(record.shape, dtype=int)
    for _ in search.steps(options.generations):
        children = offspring(search, population, options.scale_factor, options.crossover_rate)
        stalled = idle >= options.stall_generations
        if len(trials := np.flatnonzero(stalled)):
            scatter = np.where(_gains(search.best_scores, best_at_birth), NEAR_SCATTER, FAR_SCATTER)
            children[trials] = _regenerated(search, trials, fittest(population, scores)[0], scatter, options.population)
            scores[trials] = np.inf
            best_at_birth = np.where(stalled, search.best_scores, best_at_birth)
        population, scores = keep_better(population, scores, *search.evaluate(children))
        least = scores.min(axis=1, keepdims=True)
        progressed = stalled | _gains(least, record)
        record, idle = np.where(progressed, least, record), np.where(progressed, 0, idle + 1)


def _gains(scores: Floats, record: Floats) -> Flags:
    return scores < record - LEAST_GAIN * np.abs(record)


def _regenerated(search: Search, trials: Ints, stalled_best: Floats, scatter: Floats, size: int) -> Floats:
    """Points between the stalled population's best and the best of all, scattered by a share of each unit's range.

    The paper's equations 11 and 12 add MW to a ratio. This keeps their three terms and their intent.
    """
    along, aside = search.random.random((2, len(trials), size, search.unit_count))
    between = stalled_best[trials] + along * (search.best - stalled_best)[trials]
    members: Floats = between + (scatter[..., None] * search.period.span)[trials] * (2 * aside - 1)
    return members


METHOD = Algorithm(run, width=lambda options: options.population).as_method(
    "de_regenerating",
    Options,
    "Differential evolution that regenerates its population when it stalls. Takes every cost form and zones.",
    KHAMSAWANG,
)
