"""Tabu search for continuous outputs: always move, but not back near a recent point."""

import numpy as np
from pydantic import Field

from gridmerit.model import Model
from gridmerit.physics import Flags, Floats
from gridmerit.solvers.classic.balance import total
from gridmerit.solvers.classic.options import Few, Population, Share, Steps
from gridmerit.solvers.classic.search import Search, fittest
from gridmerit.solvers.classic.sources import KHAMSAWANG
from gridmerit.solvers.classic.trials import Algorithm


class Options(Model):
    neighbours: Population = Field(default=30, description="Count of moves tried in each iteration.")
    iterations: Steps = Field(default=300, description="Count of iterations in each period.")
    tenure: Few = Field(default=10, description="Iterations for which a visited point stays tabu.")
    radius_start: Share = Field(default=0.05, description="The first tabu radius, as a share of the units' ranges.")
    radius_end: Share = Field(default=1e-5, description="The last tabu radius, as a share of the units' ranges.")


def run(search: Search, options: Options) -> None:
    current, _ = search.evaluate(search.draw(1))
    visited = current.repeat(options.tenure, axis=1)
    scale = np.where(search.period.span > 0, search.period.span, 1.0)
    for step in search.steps(options.iterations):
        progress = step / max(options.iterations - 1, 1)
        radius = options.radius_start ** (1 - progress) * options.radius_end**progress
        record = search.best_scores
        neighbours, scores = search.evaluate(current + _moves(search, options.neighbours, radius))
        is_tabu = is_near((neighbours - current) / scale, (visited - current) / scale, radius)
        # Aspiration: a new best is taken even where it is tabu.
        chosen, score = fittest(neighbours, np.where(is_tabu & (scores >= record), np.inf, scores))
        current = np.where(np.isfinite(score)[..., None], chosen, current)
        visited[:, step % options.tenure] = current[:, 0]


def _moves(search: Search, count: int, radius: float) -> Floats:
    """Transfers of power from one unit to another, of every order of size from the tabu radius to a whole range."""
    random, unit_count, shape = search.random, search.unit_count, (search.trial_count, count, 1)
    taker = random.integers(unit_count, size=shape)
    giver = (taker + random.integers(1, max(unit_count, 2), size=shape)) % unit_count
    # Now and then a unit moves alone, and the repair or a priced imbalance takes up the difference.
    alone = (giver == taker) | (random.random(shape) < 1 / (unit_count + 1))
    reach = np.take_along_axis(search.period.span, taker, axis=2)
    mw = reach * radius ** random.random(shape) * random.choice((-1.0, 1.0), shape)
    units = np.arange(unit_count)
    moves: Floats = mw * (units == taker) - mw * ((units == giver) & ~alone)
    return moves


def is_near(points: Floats, centres: Floats, radius: float) -> Flags:
    """Whether each point lies within the radius of any of its trial's centres."""
    squared = total(points**2)[..., None] + total(centres**2)[:, None] - 2 * points @ centres.transpose(0, 2, 1)
    near: Flags = squared.min(axis=2) < radius**2
    return near


METHOD = Algorithm(run, width=lambda options: options.neighbours).as_method(
    "tabu_search",
    Options,
    "Tabu search over transfers of power between units. Takes every cost form and zones.",
    KHAMSAWANG,
)
