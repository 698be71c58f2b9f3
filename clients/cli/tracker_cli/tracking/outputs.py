"""Where the reports go."""

import contextlib
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

from tracker_cli.failure import CommandError
from tracker_client import Report
from tracker_client.writers import FORMATS, SUFFIXES, Context, Writer, format_of

_STANDARD_OUTPUT = Path("-")


class OutputFiles:
    """Faults in the names show before any work is done. No file is touched until a report comes."""

    def __init__(
        self,
        paths: Sequence[Path],
        output_format: str | None,
        plot: Path | None,
        sender: tuple[int, int] | None,
        inputs: Iterable[Path | None],
    ) -> None:
        self.plot = plot
        self.sender = sender or Context.source
        self._formats = {path: _format(path, output_format) for path in paths or [_STANDARD_OUTPUT]}
        self.named = [path for path in (*self._formats, plot) if path and path != _STANDARD_OUTPUT]
        for path in self.named:
            _check_writable(path, [each for each in inputs if each and each.exists()])
        self._writers: dict[Path, Writer] = {}
        self._streams: dict[Path, BinaryIO] = {}
        self._open_files = contextlib.ExitStack()

    @property
    def uses_terminal(self) -> bool:
        return _STANDARD_OUTPUT in self._formats and sys.stdout.isatty()

    def prepare(self, context: Context) -> None:
        self._writers = {path: FORMATS[name](context) for path, name in self._formats.items()}
        binary = self._formats.get(_STANDARD_OUTPUT) == "cat062"
        if binary and self.uses_terminal:
            raise CommandError("CAT062 is binary; write it to a file with -o")

    def _begin(self) -> None:
        for path, writer in self._writers.items():
            if path == _STANDARD_OUTPUT:
                self._streams[path] = sys.stdout.buffer
            else:
                self._streams[path] = self._open_files.enter_context(path.open("wb"))
            self._streams[path].writelines(writer.start())

    def write(self, report: Report) -> None:
        if not self._streams:
            self._begin()
        for path, stream in self._streams.items():
            stream.writelines(self._writers[path].write(report))
            stream.flush()

    def close(self) -> None:
        """Complete the files, so that even a run that stopped early leaves valid ones."""
        with self._open_files:
            for path, stream in self._streams.items():
                stream.writelines(self._writers[path].finish())
                stream.flush()


def _format(path: Path, asked: str | None) -> str:
    name = (SUFFIXES.get(path.suffix.lower()) or asked) if asked else format_of(path)
    if name is None:
        raise CommandError(
            f"{path}: the suffix must be one of {', '.join(SUFFIXES)}, or else give --format"
        )
    return name


def _check_writable(path: Path, inputs: list[Path]) -> None:
    if path.is_dir():
        raise CommandError(f"{path}: it is a folder, and an output must be a file")
    if path.exists() and any(path.samefile(each) for each in inputs):
        raise CommandError(f"{path}: it is an input, which the output would overwrite")
    if not path.parent.is_dir():
        raise CommandError(f"{path}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise CommandError(f"{path}: permission denied")
