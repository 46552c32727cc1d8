"""Random choices, and samples to fill pictures with."""

import numpy as np


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def chance(rng, share):
    return rng.random() < share


def usual_range(rng, dtype, bits=None):
    """Where samples of this type lie. There is room on both sides, so that no filter is clipped by the type."""
    if np.dtype(dtype).kind in "fc":
        return pick(rng, (0.25, 0.75), (-900.0, 4000.0)) if np.dtype(dtype).itemsize > 2 and not bits else (0.25, 0.75)
    info = np.iinfo(dtype)
    least, most = (0, 2**bits - 1) if bits else (info.min, info.max)
    return pick(rng, (least + (most - least) // 4, most - (most - least) // 4), (min(most // 4, 60), min(most, 190)))


def samples(rng, kind, shape, dtype, span):
    """An array whose last two axes are rows and columns: of `noise`, one `constant`, or patches of three `labels`."""
    dtype = np.dtype(dtype)

    def draw(size, are_whole=False):
        if dtype.kind in "iu":
            return rng.integers(span[0], span[1], size, dtype, endpoint=True)
        numbers = rng.uniform(*span, size) + (1j * rng.uniform(*span, size) if dtype.kind == "c" else 0)
        return (np.round(numbers * 8) if are_whole else numbers).astype(dtype)

    if kind == "constant":
        return np.full(shape, draw(1)[0], dtype)
    if kind == "labels":
        return draw(3, are_whole=True)[patches(rng, shape, 3)]
    return draw(shape)


def patches(rng, shape, count):
    """Numbers below `count`, in blocks of five by five."""
    *planes, height, width = shape
    blocks = rng.integers(count, size=(*planes, height // 5 + 1, width // 5 + 1))
    return blocks.repeat(5, -2).repeat(5, -1)[..., :height, :width]


def gaps(rng, shape):
    """Where there is to be no data: in patches, or at single pixels."""
    return patches(rng, shape, 4) == 0 if chance(rng, 0.7) else rng.random(shape) < 0.1
