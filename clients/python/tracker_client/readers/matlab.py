"""MATLAB's .mat files: version 7.3, which is HDF5, and the older ones."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker_client.errors import FormatError
from tracker_client.extras import load_extra
from tracker_client.readers.arrays import Variable, Variables, in_memory

_BATCH_CELLS = 2**23
_NOT_PLAIN = "{}: a MATLAB {} must be saved as plain numbers; posixtime(t) does that for a datetime"


@contextlib.contextmanager
def open_mat(path: Path) -> Iterator[Variables]:
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    try:
        if is_hdf5:
            h5py = load_extra("h5py", "formats", "a MATLAB 7.3 file")
            with h5py.File(path, "r") as arrays:
                yield {
                    name: _hdf5_variable(name, data)
                    for name, data in arrays.items()
                    if isinstance(data, h5py.Dataset)
                }
        else:
            yield _classic_variables(path)
    except OSError as error:  # Both libraries report a file that is cut short so.
        raise EOFError(error) from None


def _classic_variables(path: Path) -> Variables:
    from scipy.io import matlab

    def read(name: str) -> NDArray[Any]:
        return np.asarray(matlab.loadmat(path, variable_names=[name])[name])

    try:
        listed = matlab.whosmat(path)
    except (matlab.MatReadError, IndexError) as error:
        raise EOFError(error) from None
    except TypeError:  # SciPy cannot list an object, and passing over it could lose the times.
        raise FormatError(_NOT_PLAIN.format("a variable", "object")) from None
    return {name: in_memory(functools.partial(read, name), shape) for name, shape, _ in listed}


def _hdf5_variable(name: str, data: Any) -> Variable:
    """HDF5 holds MATLAB's axes in reverse."""

    def read() -> NDArray[Any]:
        kind = data.attrs.get("MATLAB_class", b"")
        if "MATLAB_object_decode" in data.attrs or kind in (b"char", b"cell"):
            raise FormatError(_NOT_PLAIN.format(name, bytes(kind).decode(errors="replace")))
        return np.asarray(data[()]).T

    def images(axis: int) -> Iterator[NDArray[Any]]:
        if data.dtype.names:
            raise FormatError(f"{name}: it holds complex samples; save abs({name})")
        count = data.shape[2 - axis]
        batch = max(_BATCH_CELLS * count // max(data.size, 1), 1)
        for start in range(0, count, batch):
            part = slice(start, start + batch)
            yield from np.moveaxis((data[part] if axis == 2 else data[:, :, part]).T, axis, 0)

    return Variable(data.shape[::-1], read, images)
