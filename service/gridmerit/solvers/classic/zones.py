"""Where outputs stand among their units' prohibited zones."""

import numpy as np

from gridmerit.physics import Floats, Zones


def edges_around(zones: Zones, output: Floats) -> tuple[Floats, Floats]:
    """The nearest allowed outputs below and above each output. Outside the zones, both are the output itself."""
    _, low, high = _next_zone(zones, output)
    inside = low < output
    return np.where(inside, low, output), np.where(inside, high, output)


def stretch_around(zones: Zones, output: Floats) -> tuple[Floats, Floats]:
    """How far down and up each allowed output can move before it meets a zone."""
    previous_high, low, _ = _next_zone(zones, output)
    return previous_high, low


def _next_zone(zones: Zones, output: Floats) -> tuple[Floats, Floats, Floats]:
    """For the first zone that ends above each output: the end of the zone before it, and its own two edges."""
    first, stop = zones.first[:-1], zones.first[1:]
    index, beyond = np.broadcast_to(first, output.shape), np.broadcast_to(stop, output.shape)
    for _ in range(int((stop - first).max()).bit_length()):
        middle = (index + beyond) >> 1
        passed = (middle < beyond) & (zones.high.take(middle, mode="clip") <= output)
        index, beyond = np.where(passed, middle + 1, index), np.where(passed, beyond, middle)
    return (
        np.where(index > first, zones.high.take(index - 1, mode="clip"), -np.inf),
        np.where(index < stop, zones.low.take(index, mode="clip"), np.inf),
        np.where(index < stop, zones.high.take(index, mode="clip"), np.inf),
    )
