"""The units' costs and emissions as smooth pieces, and the test of their convexity."""

from typing import NamedTuple

import numpy as np

from gridmerit.physics.system import SEGMENT_COLUMNS, Emissions, Floats, Ints, Segments, System

# Offers are often straight lines, rounded. The bound holds whatever the order of the slopes; it only gets weaker.
SLOPE_DROP_TOLERANCE = 1e-4
JUMP_TOLERANCE = 1e-12
MOST_PIECE_PERIODS = 2_500_000  # keeps the tables, and the QP, within memory


class Curves(NamedTuple):
    """Smooth pieces, which a unit fills in order of rising MW: at output P, a piece stands at clip(P, low, high).

    Valve lobes are pieces of their own, so that the ripple is amplitude·sin(frequency·(P − origin)) with no kink.
    """

    pieces: Segments
    unit: Ints
    emissions: Emissions | None  # by piece
    has_ripple: bool

    @property
    def is_split(self) -> bool:
        """Whether any unit has several pieces."""
        return len(self.unit) >= len(self.pieces.first)

    def positions(self, output: Floats) -> Floats:
        """Where each piece stands."""
        return np.minimum(np.maximum(self.by_piece(output), self.pieces.low), self.pieces.high)

    def by_piece(self, table: Floats) -> Floats:
        return table[..., self.unit] if self.is_split else table

    def by_unit(self, table: Floats) -> Floats:
        return np.add.reduceat(table, self.pieces.first[:-1], axis=-1) if self.is_split else table

    def costs(self, at: Floats) -> Floats:
        piece = self.pieces
        smooth = piece.constant + at * (piece.linear + at * (piece.quadratic + at * piece.cubic))
        return smooth + piece.amplitude * np.sin(piece.frequency * (at - piece.origin))

    def slopes(self, at: Floats, emission_weight: float) -> Floats:
        piece, emitted = self.pieces, self.emissions
        slope = piece.linear + at * (2 * piece.quadratic + 3 * piece.cubic * at)
        if self.has_ripple:
            slope += piece.amplitude * piece.frequency * np.cos(piece.frequency * (at - piece.origin))
        if emitted is not None and emission_weight:
            growth = emitted.exp_amplitude * emitted.exp_rate * np.exp(emitted.exp_rate * at)
            slope += emission_weight * (emitted.linear + 2 * emitted.quadratic * at + growth)
        return slope

    def curvatures(self, at: Floats, emission_weight: float) -> Floats:
        piece = self.pieces
        curvature = 2 * piece.quadratic + 6 * piece.cubic * at
        if self.has_ripple:
            curvature -= piece.amplitude * piece.frequency**2 * np.sin(piece.frequency * (at - piece.origin))
        if self.emissions is not None and emission_weight:
            curvature += emission_weight * emission_curvatures(self.emissions, at)
        return curvature

    def least_curvatures(self, low: Floats, high: Floats, emission_weight: float) -> Floats:
        """No second derivative between `low` and `high` is below this: each term is monotone or taken at its worst."""
        piece, emitted = self.pieces, self.emissions
        least: Floats = 2 * piece.quadratic + 6 * np.minimum(piece.cubic * low, piece.cubic * high)
        if self.has_ripple:
            least -= piece.amplitude * piece.frequency**2
        if emitted is not None and emission_weight:
            least += emission_weight * least_emission_curvatures(emitted, low, high)
        return least

    def is_quadratic(self, emission_weight: float) -> bool:
        exponential = self.emissions is not None and emission_weight and self.emissions.exp_amplitude.any()
        return not (self.has_ripple or exponential or self.pieces.cubic.any())

    def jumps(self) -> Floats:
        """The step in cost from each piece to the next of its unit."""
        joined = self.unit[1:] == self.unit[:-1]
        steps: Floats = self.costs(self.pieces.low)[1:] - self.costs(self.pieces.high)[:-1]
        return np.where(joined, np.abs(steps), 0.0)


def build_curves(system: System) -> Curves:
    pieces = system.segments
    has_ripple = bool(pieces.amplitude.any())
    if has_ripple:
        pieces = _cut_at_valve_points(pieces)
    is_split = len(pieces.low) > system.unit_count
    unit = pieces.unit if is_split else np.arange(system.unit_count)
    emissions = system.emissions
    if emissions is not None and is_split:
        emissions = Emissions(*(term[unit] for term in emissions))
    return Curves(pieces, unit, emissions, has_ripple)


def is_convex(system: System) -> bool:
    """Whether each unit's cost with its priced emission is convex, and so is any capped emission."""
    segments, price = system.segments, system.emission_price
    whole = Curves(segments, segments.unit, None, bool(segments.amplitude.any()))
    if system.emissions is not None:
        whole = whole._replace(emissions=Emissions(*(term[whole.unit] for term in system.emissions)))
    least = whole.least_curvatures(segments.low, segments.high, price)
    if whole.emissions is not None and system.max_emissions is not None:
        least = np.minimum(least, least_emission_curvatures(whole.emissions, segments.low, segments.high))
    if ((least < 0) & (segments.high > segments.low)).any():
        return False
    piece_count = int(_lobes(segments)[1].sum()) if whole.has_ripple else len(segments.low)
    if piece_count == system.unit_count:
        return True
    return piece_count * system.period_count <= MOST_PIECE_PERIODS and _joints_are_convex(build_curves(system))


def _joints_are_convex(curves: Curves) -> bool:
    low, high = curves.pieces.low, curves.pieces.high
    before, after = curves.slopes(high, 0.0)[:-1], curves.slopes(low, 0.0)[1:]
    drops = (before - after > SLOPE_DROP_TOLERANCE * np.abs(before)) & (curves.unit[1:] == curves.unit[:-1])
    size = np.abs(curves.costs(high)[:-1]) + (np.abs(before) + np.abs(after)) * np.abs(high[:-1])
    return not (drops.any() or (curves.jumps() > JUMP_TOLERANCE * size).any())


def emission_curvatures(emitted: Emissions, at: Floats) -> Floats:
    return 2 * emitted.quadratic + emitted.exp_amplitude * emitted.exp_rate**2 * np.exp(emitted.exp_rate * at)


def least_emission_curvatures(emitted: Emissions, low: Floats, high: Floats) -> Floats:
    return np.minimum(emission_curvatures(emitted, low), emission_curvatures(emitted, high))


def _lobes(segments: Segments) -> tuple[Floats, Ints]:
    """The number of each segment's first lobe, and how many lobes it reaches into."""
    first = np.floor((segments.low - segments.origin) * segments.frequency / np.pi)
    last = np.ceil((segments.high - segments.origin) * segments.frequency / np.pi)
    return first, np.maximum(last - first, 1).astype(np.int64)


def _cut_at_valve_points(segments: Segments) -> Segments:
    first_lobe, counts = _lobes(segments)
    starts = np.concatenate([[0], np.cumsum(counts)])
    owner = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(owner)) - starts[owner]
    cut = Segments(starts[segments.first], *(getattr(segments, name)[owner] for name in SEGMENT_COLUMNS))
    width = np.pi / np.where(cut.frequency > 0, cut.frequency, 1.0)
    origin = cut.origin + (first_lobe[owner] + rank) * width
    low = np.where(rank == 0, cut.low, np.clip(origin, cut.low, cut.high))
    high = np.where(rank == counts[owner] - 1, cut.high, np.roll(low, -1))
    return cut._replace(low=low, high=high, origin=origin)
