"""The decorators that make numba kernels, and the cache that keeps them compiled."""

import contextlib
import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from tracker_core.calling import share_dtypes, unbox_records_directly
from tracker_core.linking import LinkOnly, WholeKernel

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from (tracker_core\.(?!config)[\w.]+) import", re.MULTILINE)
# Full fastmath would also assume that nothing is infinite or NaN.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
_WHOLE = {**_OPTIONS, "pipeline_class": WholeKernel}
_LINKED = {**_OPTIONS, "pipeline_class": LinkOnly}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL.

    A record does not keep its array alive: use one of a new array only while that is still used.
    """
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_WHOLE)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


def stage(function: Function) -> Function:
    """Compile a function that allocates, and that only kernels call."""
    return cast(Function, register_jitable(**_LINKED)(function))


def subkernel(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    That spares it the reference counting on its arrays. Called from Python, it stays Python.
    """
    return cast(Function, register_jitable(_nrt=False, **_LINKED)(function))


def inlined(function: Function) -> Function:
    """A subkernel in a hot loop, where passing its arguments would cost more than its work."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_LINKED)(function))


@functools.cache
def cache_folder() -> Path:
    """Where compiled kernels are kept."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    root = os.environ.get("FAINTRACK_KERNEL_CACHE") or user_cache / "faintrack"
    return Path(root) / f"kernels-numba-{numba.__version__}"


@functools.cache
def source_stamp(module: str) -> str:
    """A hash of a module and of all that it imports from this package, the settings apart.

    numba checks only a kernel's own file for changes, which would leave its callers stale.
    """
    source = (_PACKAGE.parent / f"{module.replace('.', '/')}.py").read_text("utf-8")
    imported = [source_stamp(name) for name in _IMPORT.findall(source)]
    return hashlib.sha256(f"{numba.config.BOUNDSCHECK}{imported}{source}".encode()).hexdigest()[:16]


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._stamp = source_stamp(function.__module__)

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return self._stamp


class _LocatedCache(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that may be read-only or out of reach, which only costs a compile."""

    _impl_class = _LocatedCache

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's own would first import all that compiling needs, which doubles the time.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            if (loaded := self._load_overload(sig, target_context)) is not None:
                share_dtypes(loaded)
                return loaded
        unbox_records_directly()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        super().save_overload(sig, data)
        share_dtypes(data)

    def _guard_against_spurious_io_errors(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.suppress(OSError)
