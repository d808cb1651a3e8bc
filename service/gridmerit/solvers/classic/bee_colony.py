"""Pham's Bees Algorithm: recruits search patches around the best sites, while scouts search at random."""

from typing import Annotated

import numpy as np
from pydantic import Field

from gridmerit.model import Model
from gridmerit.model.base import WHOLE
from gridmerit.solvers.classic.options import Few, Share, Steps, at_most
from gridmerit.solvers.classic.search import Search, keep_better, pick
from gridmerit.solvers.classic.sources import KHAMSAWANG
from gridmerit.solvers.classic.trials import Algorithm

Sites = Annotated[int, Field(ge=1, le=10), WHOLE]


class Options(Model):
    scouts: Annotated[int, Field(ge=2, le=200), WHOLE] = Field(default=25, description="Count of scout bees, n.")
    sites: Annotated[Sites, at_most("scouts", margin=1)] = Field(
        default=5, validate_default=True, description="Count of the best sites that recruit bees, m."
    )
    elite_sites: Annotated[Sites, at_most("sites")] = Field(
        default=2, validate_default=True, description="Count of those sites that are elite, e."
    )
    elite_recruits: Few = Field(default=15, description="Bees sent to each elite site, nep.")
    recruits: Few = Field(default=5, description="Bees sent to each other site, nsp.")
    iterations: Steps = Field(default=200, description="Count of iterations in each period.")
    patch_size: Share = Field(default=0.2, description="A new patch's radius, ngh, as a share of each unit's range.")
    contraction: Share = Field(default=0.7, description="The share of its radius that a fruitless patch keeps.")
    abandon_after: Steps = Field(default=15, description="Fruitless iterations in a row before a site is abandoned.")


def run(search: Search, options: Options) -> None:
    sites, recruits = options.sites, _recruits(options)
    home, ends = np.repeat(np.arange(sites), recruits), np.cumsum(recruits)
    bees, scores = search.evaluate(search.draw(options.scouts))
    radius, failures = np.full(scores.shape, options.patch_size), np.zeros(scores.shape, dtype=int)
    for _ in search.steps(options.iterations):
        order = np.where(failures < options.abandon_after, scores, np.inf).argsort(axis=1, kind="stable")
        bees, scores, radius, failures = (pick(each, order) for each in (bees, scores, radius, failures))
        foragers = bees[:, home] + radius[:, home, None] * search.period.span * (2 * search.uniform(len(home)) - 1)
        found, found_scores = search.evaluate(np.hstack((foragers, search.draw(options.scouts - sites))))
        winners = np.column_stack(
            [end - n + found_scores[:, end - n : end].argmin(axis=1) for n, end in zip(recruits, ends, strict=True)]
        )
        fruitless = pick(found_scores, winners) >= scores[:, :sites]
        bees[:, :sites], scores[:, :sites] = keep_better(
            bees[:, :sites], scores[:, :sites], pick(found, winners), pick(found_scores, winners)
        )
        radius[:, :sites] *= np.where(fruitless, options.contraction, 1.0)
        failures[:, :sites] = np.where(fruitless, failures[:, :sites] + 1, 0)
        bees[:, sites:], scores[:, sites:] = found[:, len(home) :], found_scores[:, len(home) :]
        radius[:, sites:], failures[:, sites:] = options.patch_size, 0


def _recruits(options: Options) -> list[int]:
    return [options.elite_recruits] * options.elite_sites + [options.recruits] * (options.sites - options.elite_sites)


METHOD = Algorithm(run, width=lambda options: options.scouts + sum(_recruits(options))).as_method(
    "bee_colony",
    Options,
    "Pham's Bees Algorithm, with shrinking patches and abandoned sites. Takes every cost form and zones.",
    KHAMSAWANG,
)
