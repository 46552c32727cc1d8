"""Random edits, and what NumPy and GDAL make of an array under them."""

from dataclasses import dataclass, replace

import numpy as np
from content import chance, pick
from osgeo import gdal, gdal_array


@dataclass
class Edits:
    crop: tuple | None = None
    turns: int = 0
    flip: str | None = None
    width: int | None = None
    height: int | None = None
    fit: str | None = None
    filter: str | None = None

    @classmethod
    def random(cls, rng, width, height, may_resize=True):
        edits = cls()
        if chance(rng, 0.35):
            size = [int(rng.integers(1, side + 1)) for side in (width, height)]
            edits.crop = (*size, int(rng.integers(width - size[0] + 1)), int(rng.integers(height - size[1] + 1)))
        edits.turns = pick(rng, 0, 0, 0, 0, 1, 2, 3)
        edits.flip = pick(rng, None, None, None, "horizontal", "vertical")
        if may_resize and chance(rng, 0.65):
            edits.width, edits.height = (int(side) for side in rng.integers(1, 70, 2))
            edits.fit = pick(rng, "inside", "pad", "cover", "stretch")
            edits.filter = pick(rng, None, None, "average", "nearest", "lanczos")
        return edits

    def flags(self):
        crop = self.crop and "{}x{}+{}+{}".format(*self.crop)
        values = vars(self) | {"crop": crop, "rotate": 90 * self.turns, "turns": None}
        return [word for name, value in values.items() if value for word in (f"--{name}", str(value))]


@dataclass
class Planes:
    """Samples by plane, row and column, and what is expected of them."""

    samples: np.ndarray
    has_data: np.ndarray
    # From a column and a row, with a one after them, to those of the source.
    placement: np.ndarray
    # How far a result may be from the samples. With none, they are exact and of the source's type.
    tolerance: np.ndarray | None = None
    # Those before a resize.
    unresized: "Planes | None" = None
    is_padding: np.ndarray | bool = False

    def moved(self, move, placement):
        arrays = {name: move(getattr(self, name)) for name in ("samples", "has_data")}
        return replace(self, **arrays, placement=self.placement @ np.array([*placement, [0, 0, 1]]))

    def cropped(self, width, height, left, top):
        return self.moved(lambda array: array[:, top : top + height, left : left + width], [[1, 0, left], [0, 1, top]])


def rounded(number):
    return max(1, int(number + 0.5))


def edited(samples, has_data, edits, resample):
    """`resample` takes Planes, a width and a height."""
    planes = Planes(samples, has_data, np.identity(3))
    if edits.crop:
        planes = planes.cropped(*edits.crop)
    for _ in range(edits.turns):
        height = planes.samples.shape[1]
        planes = planes.moved(lambda array: np.rot90(array, -1, (1, 2)), [[0, 1, 0], [-1, 0, height]])
    _, height, width = planes.samples.shape
    if edits.flip == "horizontal":
        planes = planes.moved(lambda array: array[:, :, ::-1], [[-1, 0, width], [0, 1, 0]])
    if edits.flip == "vertical":
        planes = planes.moved(lambda array: array[:, ::-1], [[1, 0, 0], [0, -1, height]])
    if not edits.width:
        return planes
    size = edits.width, edits.height
    if edits.fit == "cover":
        factor = min(width / edits.width, height / edits.height)
        part = min(width, rounded(edits.width * factor)), min(height, rounded(edits.height * factor))
        planes = planes.cropped(*part, (width - part[0]) // 2, (height - part[1]) // 2)
        width, height = part
    elif edits.fit != "stretch":
        factor = min(edits.width / width, edits.height / height)
        size = rounded(width * factor), rounded(height * factor)
    if size != (width, height):
        placement = planes.placement @ np.diag([width / size[0], height / size[1], 1])
        planes = replace(resample(planes, *size), placement=placement, unresized=planes)
    if edits.fit == "pad":
        left, top = (edits.width - size[0]) // 2, (edits.height - size[1]) // 2
        margins = [(0, 0), (top, edits.height - size[1] - top), (left, edits.width - size[0] - left)]
        is_padding = np.pad(np.zeros(planes.samples.shape, bool), margins, constant_values=True)
        tolerance = None if planes.tolerance is None else np.pad(planes.tolerance, margins)
        planes = planes.moved(lambda array: np.pad(array, margins), [[1, 0, -left], [0, 1, -top]])
        planes = replace(planes, tolerance=tolerance, is_padding=is_padding)
    return planes


def by_gdal(numbers, width, height, algorithm):
    """`numbers` as GDAL resamples them, in one direction at a time. In both at once, its average may ignore weights."""
    resized = gdal_array.OpenArray(np.ascontiguousarray(numbers, np.float64))
    for rows in (numbers.shape[1], height):
        resized = gdal.Translate("", resized, format="MEM", width=width, height=rows, resampleAlg=algorithm)
    return resized.ReadAsArray().reshape(-1, height, width)


def nearest(planes, width, height):
    _, old_height, old_width = planes.samples.shape
    indexes = by_gdal(np.arange(old_height * old_width).reshape(1, old_height, -1), width, height, "nearest")[0]
    rows, columns = np.divmod(indexes.astype(int), old_width)
    return Planes(planes.samples[:, rows, columns], planes.has_data[:, rows, columns], planes.placement)


def mixed(planes, width, height, algorithm):
    """The samples with data, by GDAL's `average` or `lanczos`. Near a gap, Lanczos gives way to the average."""
    numbers = np.where(planes.has_data, planes.samples.astype(np.float64), np.nan)
    least, most = (function(numbers, (1, 2), keepdims=True) for function in (np.nanmin, np.nanmax))
    # GDAL sums in 32 bits, so it is given the samples as shares of their range.
    span = np.where(most > least, most - least, 1)
    shares, weights = np.nan_to_num((numbers - least) / span), planes.has_data
    means = by_gdal(shares, width, height, "average") / by_gdal(weights, width, height, "average")
    dtype, slack = planes.samples.dtype, np.zeros_like(means)
    if algorithm == "lanczos":
        sharp = by_gdal(shares, width, height, "lanczos")
        # A gap at the very end of the filter has too little weight to tell by, so either answer will do there.
        is_near_gap = abs(by_gdal(~planes.has_data, width, height, "lanczos")) > 1e-6
        could_be_near = ~planes.has_data.all((1, 2), keepdims=True) | ~planes.has_data.all()
        slack = np.where(could_be_near & ~is_near_gap, np.nan_to_num(abs(sharp - means)), 0)
        if dtype in (np.uint8, np.uint16):
            # These are held within their type after the first direction too, which may be either.
            for size in [(width, numbers.shape[1]), (numbers.shape[2], height)]:
                first = by_gdal(np.nan_to_num(numbers), *size, "lanczos")
                slack += abs(by_gdal(first.clip(0, np.iinfo(dtype).max) - first, width, height, "lanczos")) / span
        # A photograph may overshoot its range, and a measurement may not.
        slack = slack + np.where(is_near_gap, 0, abs(sharp - sharp.clip(0, 1)))
        means = np.where(is_near_gap, means, sharp)
    step = np.finfo(dtype).eps * np.fmax(abs(least), abs(most)) if dtype.kind == "f" else 1
    # Samples are rounded after each of the two directions of Lanczos, and moved off the no-data value.
    tolerance = np.where(most > least, (slack + 1e-4) * span + 1.5 * step, 0)
    # A range that no float can hold leaves nothing to compare with.
    tolerance = np.where(np.isinf(span), np.inf, np.nan_to_num(tolerance))
    return Planes(np.where(np.isinf(span), 0, means * span + least), ~np.isnan(means), planes.placement, tolerance)


def assert_samples(result, wanted):
    """`result` has the `wanted` samples wherever those have data."""
    assert result.shape == wanted.samples.shape, f"the shape is {result.shape}, and not {wanted.samples.shape}"
    if wanted.tolerance is None:
        is_wrong = result != wanted.samples
    else:
        least_step = np.finfo(np.float64).smallest_subnormal
        is_wrong = ~(abs(result.astype(np.float64) - wanted.samples) <= wanted.tolerance + 4 * least_step)
        # Near the greatest float, the oracle's own sums overflow.
        is_wrong &= ~(np.isinf(wanted.samples) & np.isfinite(result))
        for plane, (old, has_data) in enumerate(zip(wanted.unresized.samples, wanted.unresized.has_data, strict=True)):
            if len(values := np.unique(old[has_data])) == 1:
                is_wrong[plane] = result[plane] != values[0]
    places = np.argwhere(is_wrong & wanted.has_data)
    if len(places):
        at = tuple(places[0])
        raise AssertionError(f"{len(places)} samples differ, as at {at}: {result[at]} for {wanted.samples[at]}")


def stretched(samples, black, white):
    return ((samples.astype(np.float64) - black) / (white - black) * 255).clip(0, 255)
