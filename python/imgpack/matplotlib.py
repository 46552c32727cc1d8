"""Importing this lets matplotlib save an animation with `writer="imgpack"`.

For keywords such as `quality`, pass `writer=imgpack.matplotlib.ImgpackWriter(fps=20, quality=80)`.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, Self, Unpack

import numpy as np
from matplotlib import rc_context
from matplotlib.animation import AbstractMovieWriter, writers
from matplotlib.figure import Figure

from ._gif import GifWriter
from ._options import GifWriterOptions
from ._report import Report


@writers.register("imgpack")
class ImgpackWriter(AbstractMovieWriter):
    """Saves an animation as a GIF. It takes the keywords of `imgpack.GifWriter`, and ignores matplotlib's for video."""

    def __init__(
        self,
        fps: float = 5,
        metadata: dict[str, str] | None = None,
        codec: str | None = None,
        bitrate: int | None = None,
        extra_args: list[str] | None = None,
        *,
        loop: int | Literal["forever"] = 0,
        **options: Unpack[GifWriterOptions],
    ) -> None:
        super().__init__(metadata=metadata, codec=codec, bitrate=bitrate)
        self.fps = fps  # type: ignore[assignment]  # matplotlib's stubs allow only whole numbers.
        self._loop: int | Literal["forever"] = loop
        self._options = options
        self._gif: GifWriter
        self.report: Report | None = None
        """What became of the last animation."""

    @classmethod
    def isAvailable(cls) -> bool:
        return True

    def _supports_transparency(self) -> bool:
        """Without this, matplotlib puts every frame on white."""
        return True

    def setup(self, fig: Figure, outfile: Any, dpi: float | None = None) -> None:
        self.fig = fig
        self.dpi = fig.dpi if dpi is None else dpi
        self.outfile = outfile
        self._gif = GifWriter(outfile, fps=self.fps, loop=self._loop, **self._options)

    def grab_frame(self, **savefig_kwargs: Any) -> None:
        if savefig_kwargs.get("bbox_inches") is not None:
            raise ValueError(
                "bbox_inches would give each frame a size of its own; "
                'leave it out, and trim the margins with figure.set_layout_engine("tight")'
            )
        buffer = io.BytesIO()
        with rc_context({"savefig.bbox": None}):
            self.fig.savefig(buffer, **{**savefig_kwargs, "format": "rgba", "dpi": self.dpi})
        width, height = self.frame_size
        self._gif.append(np.frombuffer(buffer.getbuffer(), np.uint8).reshape(height, width, 4))

    def finish(self) -> None:
        self.report = self._gif.close()

    @contextmanager
    def saving(self, fig: Figure, outfile: Any, dpi: float | None, *args: Any, **kwargs: Any) -> Iterator[Self]:
        """As matplotlib's, but an exception leaves no file."""
        self.setup(fig, outfile, dpi)
        with self._gif:
            yield self
            self.finish()
