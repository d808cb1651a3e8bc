"""Costs, emissions and losses at given outputs. The last axis is the unit; any axes may lead.

Rates are per hour and take no account of `online`: mask them with it.
"""

import numpy as np

from gridmerit.physics.system import Floats, Ints, Segments, System

# An output this close to a boundary between segments counts as on it.
BOUNDARY_MW = 1e-9


def cost_rates(system: System, output: Floats) -> Floats:
    """Each unit's cost per hour. Outside a unit's range its outermost segment is extended."""
    segments = system.segments
    if len(segments.low) == system.unit_count:
        return _segment_rates(segments, slice(None), output)
    # An offer is continuous, and its next span may be steep: only fuels are read across a boundary.
    margin = BOUNDARY_MW if segments.spans is None else BOUNDARY_MW * np.isnan(segments.spans[segments.first[:-1], 0])
    lowest, highest = _covering(segments, output, margin)
    rates = _segment_rates(segments, lowest, output)
    for step in range(1, int((highest - lowest).max(initial=0)) + 1):
        rates = np.minimum(rates, _segment_rates(segments, np.minimum(lowest + step, highest), output))
    return rates


def cost_slopes(system: System, output: Floats, upward: bool = True) -> Floats:
    """Each unit's incremental cost per MWh, just above its output or just below it."""
    segments = system.segments
    single = len(segments.low) == system.unit_count
    at: Ints | slice = slice(None) if single else _covering(segments, output)[upward]
    slopes = segments.linear[at] + output * (2 * segments.quadratic[at] + 3 * segments.cubic[at] * output)
    if not segments.amplitude.any():
        return slopes
    frequency = segments.frequency[at]
    angle = frequency * (output - segments.origin[at])
    # The lobe is read a little to the side, so that a valve point gives the slope of that side.
    lobe_sign = np.sign(np.sin(angle + frequency * (1e-7 if upward else -1e-7)))
    rippled: Floats = slopes + segments.amplitude[at] * frequency * np.cos(angle) * lobe_sign
    return rippled


def emission_rates(system: System, output: Floats) -> Floats:
    terms = system.emissions
    if terms is None:
        return np.zeros_like(output)
    smooth = terms.constant + output * (terms.linear + output * terms.quadratic)
    return smooth + terms.exp_amplitude * _growth(terms.exp_rate, output)


def emission_slopes(system: System, output: Floats) -> Floats:
    terms = system.emissions
    if terms is None:
        return np.zeros_like(output)
    growth = terms.exp_amplitude * terms.exp_rate * _growth(terms.exp_rate, output)
    return terms.linear + 2 * terms.quadratic * output + growth


def loss_mw(system: System, output: Floats) -> Floats:
    """The loss of each row of outputs."""
    losses = system.losses
    if losses is None:
        return np.zeros(output.shape[:-1])
    per_mw = losses.b0 if losses.b is None else output @ losses.b + losses.b0
    loss: Floats = (per_mw * output).sum(axis=-1) + losses.b00
    return loss


def loss_slopes(system: System, output: Floats) -> Floats:
    """∂loss/∂P for each unit."""
    losses = system.losses
    if losses is None:
        return np.zeros_like(output)
    return losses.b0 + (np.zeros_like(output) if losses.b is None else 2 * output @ losses.b)


def _growth(rate: Floats, output: Floats) -> Floats:
    """Validation keeps the exponent below the cap within a unit's range; an audited schedule may lie far outside."""
    return np.exp(np.minimum(rate * output, 200.0))


def _segment_rates(segments: Segments, at: Ints | slice, output: Floats) -> Floats:
    rates = segments.constant[at] + output * (
        segments.linear[at] + output * (segments.quadratic[at] + output * segments.cubic[at])
    )
    if segments.amplitude.any():
        rates += segments.amplitude[at] * np.abs(np.sin(segments.frequency[at] * (output - segments.origin[at])))
    if segments.spans is None:
        return rates
    mw, cost, next_mw, next_cost = np.moveaxis(segments.spans[at], -1, 0)
    return np.where(np.isnan(mw), rates, cost + (next_cost - cost) * ((output - mw) / (next_mw - mw)))


def _covering(segments: Segments, output: Floats, margin: Floats | float = BOUNDARY_MW) -> tuple[Ints, Ints]:
    """The first and the last segment that hold each output."""
    last = segments.first[1:] - 1
    output = np.clip(output, segments.low[segments.first[:-1]], segments.high[last])
    lowest = _first_reaching(segments, output - margin)
    return lowest, _first_reaching(segments, np.nextafter(output + margin, np.inf))


def _first_reaching(segments: Segments, mw: Floats) -> Ints:
    """Bisect all units at once for the first segment that ends at or above `mw`, or else the last."""
    low = np.broadcast_to(segments.first[:-1], mw.shape)
    high = np.broadcast_to(segments.first[1:] - 1, mw.shape)
    for _ in range(int(np.diff(segments.first).max() - 1).bit_length()):
        middle = (low + high) >> 1
        reaches = segments.high[middle] >= mw
        low, high = np.where(reaches, low, np.minimum(middle + 1, high)), np.where(reaches, middle, high)
    return low
