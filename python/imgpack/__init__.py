"""Makes small, good-looking GIFs and small TIFFs from arrays, images and videos.

Every file is decoded again and checked before it gets its name. `write_gif`, `write_tiff`, `optimize` and `convert`
are the places to start.
"""

from ._arrays import Frame
from ._codecs import deflate, lzw_decode, lzw_encode
from ._errors import Error, ImgpackWarning, Timeout
from ._files import convert, info, optimize, optimize_bytes, verify
from ._frames import frames
from ._gif import GifWriter, write_gif
from ._native import VERSION
from ._report import Report, Verdict
from ._tiff import read_tiff, write_tiff

__version__: str = VERSION

__all__ = [
    "Error",
    "Frame",
    "GifWriter",
    "ImgpackWarning",
    "Report",
    "Timeout",
    "Verdict",
    "convert",
    "deflate",
    "frames",
    "info",
    "lzw_decode",
    "lzw_encode",
    "optimize",
    "optimize_bytes",
    "read_tiff",
    "verify",
    "write_gif",
    "write_tiff",
]
