"""Maps as GDAL writes them, and as it reads them."""

from dataclasses import dataclass

import numpy as np
from content import chance, gaps, pick, samples, usual_range
from osgeo import gdal, gdal_array, osr

# A type, and the bits that are stored if they are fewer.
TYPES = [
    *[("uint8", None)] * 6,
    *[("uint16", None), ("int16", None), ("float32", None)] * 2,
    *[(name, None) for name in ("uint32", "int32", "uint64", "int64", "float64", "complex64")],
    *[("uint8", 1), ("uint8", 2), ("uint8", 4), ("uint8", 7), ("uint16", 12), ("uint32", 20), ("float32", 16)],
]
SYSTEMS = ["EPSG:32633", "EPSG:4326", "EPSG:32633+5773", "+proj=laea +lat_0=47 +lon_0=11 +ellps=GRS80", None]
RGB = [gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand]


def write_map(rng, path):
    """Writes a random map, and gives the kind of its content."""
    dtype, bits = pick(rng, *TYPES)
    shape = (pick(rng, 1, 1, 1, 1, 2, 3, 3, 4, 6), *(int(side) for side in rng.integers(1, 60, 2)))
    kind = pick(rng, "noise", "noise", "noise", "constant", "labels")
    data = samples(rng, kind, shape, dtype, usual_range(rng, dtype, bits))
    has_palette = shape[0] == 1 and dtype == "uint8" and chance(rng, 0.3)
    has_alpha = shape[0] in (2, 4, 6) and dtype in ("uint8", "uint16") and not bits and chance(rng, 0.6)
    if has_alpha:
        data[-1] = np.where(gaps(rng, shape[1:]), 0, pick(rng, np.iinfo(dtype).max, np.maximum(data[-1], 1)))
    gap_kind = pick(rng, None, None, "value", "value", "pixel", "mask", "nan") if dtype != "complex64" else None
    no_data = no_data_for(rng, data, gap_kind, bits, has_alpha)

    source = gdal.GetDriverByName("MEM").CreateCopy("", gdal_array.OpenArray(data))
    bands = [source.GetRasterBand(index + 1) for index in range(shape[0])]
    describe_bands(rng, bands, has_palette, has_alpha, is_thematic=kind == "labels" and chance(rng, 0.5))
    place(rng, source)
    if gap_kind == "pixel" and no_data is not None:
        source.SetMetadataItem("NODATA_VALUES", " ".join([str(no_data)] * shape[0]))
    elif no_data is not None:
        for band in bands:
            band.SetNoDataValue(no_data)
    if gap_kind == "mask":
        source.CreateMaskBand(gdal.GMF_PER_DATASET)
        bands[0].GetMaskBand().WriteArray(np.where(gaps(rng, shape[1:]), 0, 255))
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", pick(rng, "YES", "NO"))
    result = gdal.GetDriverByName("GTiff").CreateCopy(str(path), source, options=options(rng, data, bits, has_palette))
    if chance(rng, 0.1) and min(shape[1:]) > 4:
        result.BuildOverviews("NEAREST", [2])
    return kind


def no_data_for(rng, data, kind, bits, has_alpha):
    """Puts gaps into `data`, and gives the value that marks them."""
    is_float = data.dtype.kind == "f"
    bands = data[: len(data) - has_alpha]
    if kind == "nan" and is_float:
        bands[gaps(rng, bands.shape)] = np.nan
        return pick(rng, None, np.nan)
    if (
        kind not in ("value", "pixel")
        or kind == "pixel"
        and (len(data) == 1 or has_alpha or bits == 1 or data.itemsize > 4)
    ):
        return None
    if is_float:
        value = pick(rng, -9999.0, 0.0, float(np.finfo(data.dtype).min)) if not bits else 0.0
    else:
        info = np.iinfo(data.dtype)
        value = pick(rng, int(info.min), 2**bits - 1 if bits else int(info.max), int(data[0, 0, 0]))
    bands[np.broadcast_to(gaps(rng, pick(rng, bands.shape, bands.shape[1:])), bands.shape)] = value
    return value


def describe_bands(rng, bands, has_palette, has_alpha, is_thematic):
    if has_palette:
        table = gdal.ColorTable()
        for index in range(256):
            table.SetColorEntry(index, (*(int(part) for part in rng.integers(256, size=3)), 255))
        bands[0].SetColorTable(table)
        bands[0].SetColorInterpretation(gdal.GCI_PaletteIndex)
    elif len(bands) - has_alpha >= 3 and chance(rng, 0.7):
        for band, role in zip(bands, pick(rng, RGB, RGB, RGB[::-1]), strict=False):
            band.SetColorInterpretation(role)
    if has_alpha:
        bands[-1].SetColorInterpretation(gdal.GCI_AlphaBand)
    is_scaled = chance(rng, 0.3) and not has_palette
    for index, band in enumerate(bands[: len(bands) - has_alpha]):
        if is_scaled:
            band.SetScale(0.1 * (index + 1))
            band.SetOffset(100.0)
            band.SetUnitType("m")
            band.SetDescription(f"<Höhe> & {index}")
        if is_thematic:
            band.SetMetadataItem("LAYER_TYPE", "thematic")


def place(rng, dataset):
    system = None
    if name := pick(rng, *SYSTEMS):
        system = osr.SpatialReference()
        system.SetFromUserInput(name)
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    kind = pick(rng, "north up", "north up", "north up", "turned", "points", None)
    if kind == "points":
        points = [gdal.GCP(*rng.uniform(0, 50, 2), 0, *rng.uniform(0, 30, 2)) for _ in range(3)]
        dataset.SetGCPs(points, system.ExportToWkt() if system else "")
    elif kind:
        skew = 0.125 if kind == "turned" else 0
        dataset.SetGeoTransform((10.5, 0.5, skew, 40.0, skew, -0.25))
        if system:
            dataset.SetSpatialRef(system)
    if kind and chance(rng, 0.25):
        dataset.SetMetadataItem("AREA_OR_POINT", "Point")


def options(rng, data, bits, has_palette):
    codec = pick(rng, "NONE", "LZW", "DEFLATE", "DEFLATE", "ZSTD", "PACKBITS")
    chosen = [f"COMPRESS={codec}", f"INTERLEAVE={pick(rng, 'PIXEL', 'PIXEL', 'BAND')}"]
    has_predictor = codec in ("LZW", "DEFLATE", "ZSTD") and not bits and data.dtype.kind != "c"
    is_grey = len(data) == 1 and data.dtype.kind == "u" and not has_palette
    for option, share in [
        (f"NBITS={bits}", bool(bits)),
        (f"PREDICTOR={3 if data.dtype.kind == 'f' else 2}", 0.4 * has_predictor),
        ("TILED=YES BLOCKXSIZE=16 BLOCKYSIZE=16", 0.3),
        ("SPARSE_OK=YES", 0.1 * (data.itemsize < 8)),
        ("BIGTIFF=YES", 0.1),
        ("ENDIANNESS=BIG", 0.15),
        ("PHOTOMETRIC=MINISWHITE", 0.15 * is_grey),
        # These move what TIFF itself has no tag for into files beside it.
        (pick(rng, "PROFILE=BASELINE", "PROFILE=BASELINE TFW=YES", "PROFILE=GeoTIFF"), 0.25),
    ]:
        chosen += option.split() if chance(rng, share) else []
    return chosen


def read_bands(bands):
    """The samples of `bands`, and where GDAL says that they have data: by a mask, alpha or a no-data value."""
    data = np.array([band.ReadAsArray() for band in bands])
    has_data = np.array([band.GetMaskBand().ReadAsArray() > 0 for band in bands]) & np.isfinite(data)
    return data, has_data


@dataclass
class Map:
    """What GDAL sees of a file."""

    dataset: gdal.Dataset

    def __post_init__(self):
        self.bands = [self.dataset.GetRasterBand(index + 1) for index in range(self.dataset.RasterCount)]
        first = self.bands[0]
        self.roles = [band.GetColorInterpretation() for band in self.bands]
        self.alpha = self.roles.index(gdal.GCI_AlphaBand) if gdal.GCI_AlphaBand in self.roles else None
        self.samples, self.has_data = self.read(self.bands)
        self.bits = int(first.GetMetadataItem("NBITS", "IMAGE_STRUCTURE") or 8 * self.samples.itemsize)
        self.is_inverted = self.dataset.GetMetadataItem("MINISWHITE", "IMAGE_STRUCTURE") == "YES"
        table = first.GetColorTable()
        self.palette = table and np.array([table.GetColorEntry(index)[:3] for index in range(table.GetCount())])
        self.is_thematic = first.GetMetadataItem("LAYER_TYPE") == "thematic"
        self.scales = [(band.GetScale() or 1.0, band.GetOffset() or 0.0) for band in self.bands]
        self.names = [(band.GetDescription(), band.GetUnitType()) for band in self.bands]
        self.transform = self.dataset.GetGeoTransform(can_return_null=True)
        self.points = self.dataset.GetGCPs()
        self.system = self.dataset.GetSpatialRef() or self.dataset.GetGCPSpatialRef()

    @classmethod
    def open(cls, path):
        return cls(gdal.Open(str(path)))

    def read(self, bands):
        """GDAL heeds only one kind of gap in a file, and alpha only in some places. All of them count here."""
        data, has_data = read_bands(bands)
        if self.alpha is not None:
            # Alpha has the mask of the other bands, but no no-data value.
            has_data[self.alpha] = has_data[0] if self.bands[0].GetMaskFlags() & gdal.GMF_PER_DATASET else True
            has_data &= data[self.alpha] != 0
        return data, has_data
