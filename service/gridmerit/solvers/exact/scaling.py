"""The scale of a problem's figures, by which engines normalise them."""

import numpy as np

from gridmerit.physics import Floats


def typical(sizes: Floats) -> float:
    """The median of the positive sizes, or 1 if there are none. A stand-in unit of 1e6 MW must not set the scale."""
    sizes = sizes[sizes > 0]
    middle = (len(sizes) - 1) // 2  # of two, the smaller
    return float(np.partition(sizes, middle)[middle]) if len(sizes) else 1.0
