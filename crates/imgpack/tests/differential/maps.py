"""A map through a chain of conversions, each held against GDAL."""

from dataclasses import replace

import numpy as np
import tifffile
from content import chance, pick
from edits import Edits, Planes, assert_samples, by_gdal, edited, mixed, nearest, stretched
from map_files import RGB, Map, write_map
from osgeo import gdal
from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate
from PIL import Image

LABELS = "look like labels"


def check_case(rng, convert):
    path = convert.folder / "map.tif"
    kind = write_map(rng, path)
    for step in range(pick(rng, 1, 1, 2, 3)):
        source = Map.open(path)
        action = pick(rng, check_edits, check_edits, check_edits, check_cog, check_levels, check_picture)
        path = action(rng, source, kind if step == 0 else None, convert, path, f"step{step}")
        if path is None:
            return


def is_map(source):
    """Whether the file says that it is more than a picture."""
    flags = source.bands[0].GetMaskFlags()
    has_gaps = flags != gdal.GMF_ALL_VALID and not flags & gdal.GMF_ALPHA
    is_scaled = any(scale != (1.0, 0.0) for scale in source.scales)
    return bool(source.transform or source.points or source.system or has_gaps or is_scaled)


def has_classes(source):
    return source.is_thematic or source.palette is not None and source.bits > 1 and not source.is_inverted


def check_edits(rng, source, kind, convert, path, name):
    _, height, width = source.samples.shape
    edits = Edits.random(rng, width, height)
    if not is_map(source) and (source.palette is not None or source.alpha is not None or edits.fit == "pad"):
        # Of a mere picture only the look is kept. Other tests see to that.
        edits = replace(edits, filter="nearest", fit="stretch") if edits.width else edits
    if source.palette is not None and edits.filter and not (source.is_inverted and source.bits > 1):
        # A filter makes colours of a palette.
        edits.filter = "nearest"
    path, said = convert(path, edits.flags(), f"{name}.tif")
    result = Map.open(path)
    is_exact = source.samples.dtype.kind == "c" or edits.filter == "nearest"

    def resample(planes, width, height):
        _, old_height, old_width = planes.samples.shape
        is_larger = width >= old_width and height >= old_height
        is_whole_factor = width % old_width == 0 and width * old_height == height * old_width
        is_sharp = source.bits == 1 and is_larger or source.bits < 8 and is_whole_factor and not edits.filter
        if not edits.filter and kind:
            check_guess(source, planes, kind, said)
        if is_exact or is_sharp or source.bits > 1 and not edits.filter and (has_classes(source) or LABELS in said):
            return nearest(planes, width, height)
        is_mean = source.bits == 1 or edits.filter == "average" or has_classes(source)
        return mixed_bands(source, planes, width, height, "average" if is_mean else "lanczos")

    wanted = edited(source.samples, source.has_data, edits, resample)
    assert_data(source, result.samples, result.has_data, wanted)
    assert_bands(source, result)
    assert_place(source, result, wanted.placement)
    return path


def check_guess(source, planes, kind, said):
    """Whether labels are told from noise, where there are enough pixels to tell by."""
    data = planes.samples[0][planes.has_data[0]]
    if len(source.bands) == 1 and is_map(source) and not has_classes(source) and source.bits > 4 and data.size > 400:
        has_labels = kind == "labels" and len(np.unique(data)) > 1 and data.dtype.kind != "c"
        is_clear = min(planes.samples.shape[1:]) > 12 and planes.has_data.mean() > 0.95
        assert (LABELS in said) == has_labels or not is_clear, f"{kind} were misjudged"


def mixed_bands(source, planes, width, height, algorithm):
    wanted = mixed(planes, width, height, algorithm)
    if source.bits == 16 and source.samples.dtype.kind == "f":
        # GDAL reads half floats as floats of 32 bits.
        wanted.tolerance = np.where(
            wanted.tolerance > 0, wanted.tolerance + 1e-3 * np.nan_to_num(abs(wanted.samples)), 0
        )
    for band in set(range(len(source.bands))) - {source.alpha}:
        if source.bits == 1:
            # A pixel that is partly ink may become either. The row as a whole is checked.
            wanted.tolerance[band] = np.where(abs(wanted.samples[band] - 0.5) < 0.4999, 1, 1e-3)
        elif has_classes(source) and planes.has_data[band].any():
            classes = np.unique(planes.samples[band][planes.has_data[band]])
            is_class = (planes.samples[band] == classes[:, None, None]) & planes.has_data[band]
            shares = by_gdal(is_class, width, height, "average")
            is_tied = (shares > shares.max(0) - 1e-4).sum(0) > 1
            wanted.samples[band], wanted.tolerance[band] = classes[shares.argmax(0)], np.where(is_tied, np.inf, 0)
    empty = source.dataset.GetMetadataItem("NODATA_VALUES")
    if empty and has_classes(source):
        # The most common classes may make the pixel without data, which then has to become another.
        is_empty = wanted.samples == np.array(empty.split(), np.float64)[:, None, None]
        wanted.tolerance[:, (is_empty | np.isinf(wanted.tolerance)).all(0)] = np.inf
    return wanted


def assert_data(source, samples, has_data, wanted):
    assert samples.dtype == source.samples.dtype, f"the type is {samples.dtype}"
    assert_samples(samples, wanted)
    assert (has_data == wanted.has_data).all(), f"{(has_data != wanted.has_data).sum()} samples differ in having data"
    if wanted.tolerance is None:
        return
    old = wanted.unresized
    for band in set(range(len(samples))) - {source.alpha}:
        new_data, old_data = samples[band][has_data[band]], old.samples[band][old.has_data[band]]
        if has_classes(source):
            assert np.isin(new_data, old_data).all(), "there are new classes"
        if source.bits == 1:
            ink = [np.where(has_data[band], array[band], 0).sum(1) for array in (samples, wanted.samples)]
            assert (abs(ink[0] - ink[1]) <= 1.001).all(), "a row has another share of ink"


def assert_bands(source, result, scales=None):
    # GDAL calls white at zero a palette, in some types.
    assert result.roles == source.roles or source.is_inverted, f"the roles are {result.roles}, and not {source.roles}"
    assert result.is_inverted == source.is_inverted and result.is_thematic == source.is_thematic
    # GDAL finds a unit in a vertical coordinate system, but not if that is in a file beside the map.
    names = [[(name, unit.replace("metre", "")) for name, unit in file.names] for file in (source, result)]
    assert names[0] == names[1], f"the names are {result.names}"
    assert np.allclose(result.scales, scales or source.scales, 1e-12, 0), f"the scales are {result.scales}"
    if scales is None:
        assert result.bits == source.bits and np.array_equal(result.palette, source.palette)
        assert str(result.bands[0].GetNoDataValue()) == str(source.bands[0].GetNoDataValue())


def assert_place(source, result, placement):
    assert (result.transform is None) == (source.transform is None), "the transform came or went"
    if source.transform:
        x, a, b, y, d, e = source.transform
        (a, b, x), (d, e, y) = np.array([[a, b, x], [d, e, y]]) @ placement
        assert np.allclose(result.transform, (x, a, b, y, d, e), 0, 1e-8), f"the transform is {result.transform}"
    assert len(result.points) == len(source.points), "control points came or went"
    for old, new in zip(source.points, result.points, strict=True):
        moved = [*(placement @ [new.GCPPixel, new.GCPLine, 1])[:2], new.GCPX, new.GCPY]
        assert np.allclose(moved, [old.GCPPixel, old.GCPLine, old.GCPX, old.GCPY], 0, 1e-8), "a control point is off"
    if source.system and not source.system.IsLocal():
        assert result.system and result.system.ExportToProj4() == source.system.ExportToProj4(), "another system"


def check_cog(rng, source, kind, convert, path, name):
    filter = pick(rng, None, None, "nearest", "average")
    path, said = convert(path, ["--cog", "--tile", "16", *Edits(filter=filter).flags()], f"{name}.tif")
    result = Map.open(path)
    _, errors, _ = validate(str(path), full_check=True)
    assert not errors, errors
    before = Planes(source.samples, source.has_data, np.identity(3))
    assert_data(source, result.samples, result.has_data, before)
    assert_bands(source, result)
    assert_place(source, result, np.identity(3))
    if not filter and kind and max(source.samples.shape[1:]) > 16:
        check_guess(source, before, kind, said)
    is_picked = source.samples.dtype.kind == "c" or source.bits > 1 and (has_classes(source) or LABELS in said)
    for level in range(result.bands[0].GetOverviewCount()):
        samples, has_data = result.read([band.GetOverview(level) for band in result.bands])
        if filter == "nearest" or is_picked and not filter:
            wanted = before.moved(lambda array: array[:, ::2, ::2], [[2, 0, 0], [0, 2, 0]])
        else:
            wanted = replace(mixed_bands(source, before, *samples.shape[:0:-1], "average"), unresized=before)
        assert_data(source, samples, has_data, wanted)
        before = Planes(samples, has_data, np.identity(3))
    assert max(before.samples.shape[1:]) <= 16, "the last overview is larger than a tile"
    return path


def random_levels(rng, source):
    """A range within that of the data."""
    data = np.delete(source.samples, [] if source.alpha is None else source.alpha, 0).real.astype(np.float64)
    data = data[np.delete(source.has_data, [] if source.alpha is None else source.alpha, 0)]
    black, white = np.quantile(data, [pick(rng, 0, 0.1), pick(rng, 1, 0.9)]) if data.size else (0, 1)
    return float(black), float(max(white, black + max(1, abs(black) / 1e6)))


def has_colour_map(source):
    """GDAL makes up a palette for one bit a pixel, and for white at zero."""
    is_made_up = source.is_inverted or source.bits == 1 and np.array_equal(source.palette, [[0] * 3, [255] * 3])
    return source.palette is not None and not is_made_up


def check_levels(rng, source, kind, convert, path, name):
    if source.palette is not None or source.samples.dtype.kind == "c":
        return path
    black, white = random_levels(rng, source)
    path, _ = convert(path, [f"--levels={black!r}:{white!r}"], f"{name}.tif")
    result = Map.open(path)
    wanted = stretched(source.samples, black, white)
    if source.alpha is not None:
        wanted[source.alpha] = stretched(source.samples[source.alpha], 0, 2**source.bits - 1)
    has_data = np.delete(source.has_data, [] if source.alpha is None else source.alpha, 0).any(0)
    is_faint = False if source.alpha is None else wanted[source.alpha] < 0.5
    assert result.samples.dtype == np.uint8 and (result.has_data == has_data)[:, ~(has_data & is_faint)].all(), "gaps"
    assert (abs(result.samples - wanted) <= 0.501)[source.has_data].all(), "the samples are not those of the levels"
    # A band says what its new samples measure, or else says nothing.
    scales = [(scale * (white - black) / 255, offset + scale * black) for scale, offset in source.scales]
    if source.alpha is not None:
        scales[source.alpha] = source.scales[source.alpha]
    is_unsaid = [new == old == (1.0, 0.0) for old, new in zip(source.scales, result.scales, strict=True)]
    assert_bands(source, result, [(1.0, 0.0) if unsaid else new for new, unsaid in zip(scales, is_unsaid, strict=True)])
    assert_place(source, result, np.identity(3))
    return path


def check_picture(rng, source, kind, convert, path, name):
    """A PNG or a GIF has the colours that GDAL's roles and palette give, and is transparent where there is no data."""
    _, height, width = source.samples.shape
    edits = Edits.random(rng, width, height, may_resize=False)
    has_roles = set(RGB) <= set(source.roles)
    with tifffile.TiffFile(path) as file:
        is_rgb = has_roles or file.pages[0].photometric == tifffile.PHOTOMETRIC.RGB
    shown = [source.roles.index(role) for role in RGB] if has_roles else [0, 1, 2] if is_rgb else [0] * 3
    is_gif = not is_rgb and source.alpha is None and source.has_data.all() and chance(rng, 0.4)
    levels = random_levels(rng, source) if source.bits > 8 else (0, 2**source.bits - 1)
    flags = ["--levels={!r}:{!r}".format(*levels)] if source.bits > 8 else []
    path, _ = convert(path, edits.flags() + flags, f"{name}.{'gif' if is_gif else 'png'}")
    if has_colour_map(source):
        colours = np.moveaxis(source.palette[source.samples[0]], 2, 0)
    else:
        colours = stretched(np.nan_to_num(source.samples[shown], nan=-np.inf), *levels)
        colours = 255 - colours if source.is_inverted else colours
    alpha = 255 if source.alpha is None else stretched(source.samples[source.alpha], 0, 2**source.bits - 1)
    rgba = np.array([*colours, source.has_data[shown].any(0) * alpha])
    wanted = edited(rgba, np.ones(rgba.shape, bool), edits, None).samples
    seen = np.moveaxis(np.asarray(Image.open(path).convert("RGBA")), 2, 0)
    assert (abs(seen[3] - wanted[3]) <= 0.51).all(), "the transparency differs"
    assert (abs(seen - wanted) <= 0.51)[:, wanted[3] >= 0.5].all(), "the colours differ"
