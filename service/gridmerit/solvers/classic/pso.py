"""Particle swarm optimisation with a falling inertia."""

from typing import Annotated

import numpy as np
from pydantic import Field

from gridmerit.model import Model
from gridmerit.solvers.classic.options import Population, Share, Steps
from gridmerit.solvers.classic.search import Search, keep_better
from gridmerit.solvers.classic.sources import MANSOUR
from gridmerit.solvers.classic.trials import Algorithm

Inertia = Annotated[float, Field(ge=0, le=2)]
Acceleration = Annotated[float, Field(ge=0, le=4)]


class Options(Model):
    population: Population = Field(default=20, description="Count of particles.")
    iterations: Steps = Field(default=100, description="Count of iterations in each period.")
    inertia_start: Inertia = Field(default=0.9, description="The inertia weight at the first iteration.")
    inertia_end: Inertia = Field(default=0.4, description="The inertia weight at the last iteration.")
    c1: Acceleration = Field(default=2.0, description="The pull towards a particle's own best.")
    c2: Acceleration = Field(default=2.0, description="The pull towards the swarm's best.")
    velocity_limit: Share = Field(default=0.2, description="The longest move, as a share of each unit's range.")


def run(search: Search, options: Options) -> None:
    size, fastest = options.population, options.velocity_limit * search.period.span
    position, scores = search.evaluate(search.draw(size))
    velocity = fastest * (2 * search.uniform(size) - 1)
    own_best, own_scores = position, scores
    for step in search.steps(options.iterations):
        progress = step / max(options.iterations - 1, 1)
        velocity *= options.inertia_start + progress * (options.inertia_end - options.inertia_start)
        velocity += options.c1 * search.uniform(size) * (own_best - position)
        velocity += options.c2 * search.uniform(size) * (search.best - position)
        velocity = np.clip(velocity, -fastest, fastest)
        position, scores = search.evaluate(position + velocity)
        own_best, own_scores = keep_better(own_best, own_scores, position, scores)


METHOD = Algorithm(run, width=lambda options: options.population).as_method(
    "pso", Options, "Particle swarm optimisation with a falling inertia. Takes every cost form and zones.", MANSOUR
)
