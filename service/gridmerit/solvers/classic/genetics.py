"""Operators that the genetic algorithms share. A string is one whole number of `bits` bits for each unit."""

import numpy as np

from gridmerit.physics import Floats, Ints
from gridmerit.solvers.classic.search import Array, pick


def roulette(random: np.random.Generator, scores: Floats, count: int) -> Ints:
    """Spin each population's wheel `count` times.

    Fitness is 1 / rank². Costs differ by fractions of a percent, so a wheel on 1 / cost would barely choose.
    """
    wheel = np.cumsum(1 / np.arange(1, scores.shape[1] + 1) ** 2)
    ranks = np.searchsorted(wheel, wheel[-1] * random.random((len(scores), count)))
    return pick(scores.argsort(axis=1, kind="stable"), ranks)


def parents(random: np.random.Generator, population: Array, scores: Floats) -> tuple[Array, Array]:
    """Enough pairs for a new population."""
    pair_count = (population.shape[1] + 1) // 2
    chosen = pick(population, roulette(random, scores, 2 * pair_count))
    return chosen[:, :pair_count], chosen[:, pair_count:]  # type: ignore[return-value]


def bred(
    random: np.random.Generator, strings: Ints, scores: Floats, bits: int, crossover_rate: float, mutation_rate: float
) -> Ints:
    """The next generation of strings, by roulette wheel, one-point crossover and bit flips."""
    children = crossed(random, *parents(random, strings, scores), bits, crossover_rate)
    return flipped(random, children[:, : strings.shape[1]], bits, mutation_rate)


def crossed(random: np.random.Generator, mothers: Ints, fathers: Ints, bits: int, rate: float) -> Ints:
    """Two children for each pair. They swap everything after one site, which may fall within a unit's bits."""
    pairs, unit_count = (*mothers.shape[:2], 1), mothers.shape[2]
    length = unit_count * bits
    site = np.where(random.random(pairs) < rate, random.integers(1, max(length, 2), pairs), length)
    tail_bits = np.clip(bits * np.arange(1, unit_count + 1) - site, 0, bits)
    swapped = (mothers ^ fathers) & ((1 << tail_bits) - 1)
    return np.concatenate((mothers ^ swapped, fathers ^ swapped), axis=1)


def flipped(random: np.random.Generator, strings: Ints, bits: int, rate: float) -> Ints:
    for bit in range(bits):
        strings = strings ^ (random.random(strings.shape) < rate) * (1 << bit)
    return strings


def with_elite(parents: Array, scores: Floats, children: Array, count: int) -> Array:
    """The children, with the last few replaced by the best of the generation before."""
    if count:
        children[:, -count:] = pick(parents, scores.argsort(axis=1, kind="stable")[:, :count])
    return children
