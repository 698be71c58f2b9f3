"""A folder of pictures, or one file of several pages."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker_client.errors import FormatError
from tracker_client.extras import load_extra
from tracker_client.frame import Frame
from tracker_client.grid import Settings, grid_shape
from tracker_client.readers.arrays import image_frame
from tracker_client.readers.fields import Numbers, seconds_in
from tracker_client.readers.recording import ReadOptions, Recording
from tracker_client.readers.text import decoded

SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".pgm", ".jpg", ".jpeg", ".gif")
_TIMES = "times.txt"


class ImageRecording(Recording):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self._pillow = load_extra("PIL.Image", "formats", "reading pictures")
        self._files = _pictures_in(path) if path.is_dir() else [path]
        if not self._files:
            raise FormatError(f"the folder has no pictures ({', '.join(SUFFIXES)})")
        with self._opened(self._files[0]) as picture:
            self._shape = (picture.height, picture.width)
        self._times = self._read_times() if (path / _TIMES).exists() else None

    def image_shape(self) -> tuple[int, int]:
        return self._shape

    def frames(self, config: Settings) -> Iterator[Frame]:
        shape = grid_shape(config["grid"])
        for index, image in enumerate(self._images()):
            if image.shape != shape:
                raise FormatError(
                    f"{self.where}: the picture has {image.shape[0]} rows of {image.shape[1]} "
                    f"pixels, and the grid has {shape[0]} rows of {shape[1]} cells"
                )
            if self._times is not None and index >= len(self._times):
                raise FormatError(f"{_TIMES}: it has no time for {self.where}")
            time = None if self._times is None else self._times[index]
            yield image_frame(image[::-1] if self.options.flip else image, config, time)

    def _images(self) -> Iterator[NDArray[Any]]:
        for number, file in enumerate(self._files):
            with self._opened(file) as picture:
                pages = getattr(picture, "n_frames", 1)
                for page in range(pages):
                    picture.seek(page)
                    self.progress = (number + (page + 1) / pages) / len(self._files)
                    self.where = file.name if pages == 1 else f"{file.name}, page {page + 1}"
                    is_grey = picture.mode.startswith(("L", "I", "F")) and picture.mode != "LA"
                    yield np.asarray(picture if is_grey else picture.convert("RGBA").convert("L"))

    @contextlib.contextmanager
    def _opened(self, file: Path) -> Iterator[Any]:
        with file.open("rb") as stream:
            try:
                with self._pillow.open(stream) as picture:
                    yield picture
            except self._pillow.UnidentifiedImageError:
                raise FormatError(f"{file.name}: it is not a picture") from None
            except (OSError, SyntaxError, ValueError, self._pillow.DecompressionBombError) as error:
                raise FormatError(f"{file.name}: {error}") from None

    def _read_times(self) -> list[float]:
        lines = [line.strip() for line in decoded((self.path / _TIMES).read_bytes()).splitlines()]
        numbers = Numbers(self.options.decimal, lines, likely=".")
        times = []
        for number, line in enumerate(lines, 1):
            if line and line.lower() not in ("time", "times"):
                try:
                    times.append(seconds_in(line, numbers))
                except FormatError as error:
                    raise FormatError(f"{_TIMES}, line {number}: {error}") from None
        if len(times) != len(self._files) > 1:
            raise FormatError(f"{_TIMES}: {len(times)} times for {len(self._files)} pictures")
        return times


def _pictures_in(folder: Path) -> list[Path]:
    """In the order of their names, with scan9 before scan10."""

    def order(file: Path) -> list[Any]:
        parts = re.split(r"([0-9]+(?:\.[0-9]+(?=\D*$))?)", file.stem.lower())
        return [*(float(part) if at % 2 else part for at, part in enumerate(parts))]

    files = [file for file in sorted(folder.iterdir()) if file.suffix.lower() in SUFFIXES]
    return sorted((file for file in files if not file.name.startswith(".")), key=order)
