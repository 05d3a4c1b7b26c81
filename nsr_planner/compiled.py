"""How hot loops are compiled and cached, and how BLAS is kept off their cores."""

import contextlib
import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before threadpoolctl looks)
from threadpoolctl import ThreadpoolController

from nsr_planner.arrays import Floats
from nsr_planner.importing import hidden

# Numba dies on import beside a `coverage` older than 7.6.1, and needs it only for this option.
with contextlib.nullcontext() if os.environ.get("NUMBA_JIT_COVERAGE") else hidden("coverage"):
    import numba
    from numba.extending import overload as overload

F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate. Without Numba's runtime they also skip its reference counting, which
# would otherwise cost more than the arithmetic in the small ones.
OPTIONS: Any = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz", "arcp"},
}

_KERNEL_SOURCE = re.compile(rb"kernel\r?\ndef |njit|compiled\.implements")


def inner_kernel(function: F, inline: bool = False) -> F:
    """Compile a function that only other kernels call."""
    unwrapped = OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(**unwrapped, forceinline=inline)(function))


def inline_kernel(function: F) -> F:
    """For one whose tuples of arrays take longer to pass than its work. It compiles slower."""
    return inner_kernel(function, inline=True)


def kernel(function: F) -> F:
    """Compile a function that Python calls, cache it on disk, and release the GIL around it."""
    folder, config = cache_folder(), cast(Any, numba.config)
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=folder is not None, nogil=True, **OPTIONS)(function)
    finally:
        config.CACHE_DIR = theirs
    _load_lightly(getattr(compiled, "_cache", None))
    return cast(F, compiled)


def _load_lightly(cache: Any) -> None:
    """Before it reads its cache, Numba loads all that compiling needs, for a quarter of a second.

    Kernels use none of its runtime, so they can do without. Should that fail, it goes its own way.
    """
    usual = getattr(cache, "load_overload", None)

    def load(signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            if found := cache._load_overload(signature, context):
                return found
        return usual and usual(signature, context)

    if usual is not None:
        cache.load_overload = load


def read_only(matrix: Floats) -> Floats:
    """One array type for every input matrix, or each would compile a kernel of its own."""
    view = np.ascontiguousarray(matrix).view()
    view.flags.writeable = False
    return view


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder of our own, named after the kernels' sources. None if there is none.

    Numba alone would notice a change to a cached function's file, but not to those it calls.
    """
    package = Path(__file__).parent
    sources = [package / "compiled.py"]
    sources += sorted(
        p for part in ("objectives", "solvers", "travel") for p in (package / part).rglob("*.py")
    )
    texts = (path.read_bytes() for path in sources if path.exists())
    digest = hashlib.sha256(b"".join(t for t in texts if _KERNEL_SOURCE.search(t)))
    for base in _cache_bases():
        folder = base / f"kernels-{digest.hexdigest()[:16]}"
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # A cache is code, so one that another user could have planted is not loaded.
            if hasattr(os, "getuid") and base.stat().st_uid != os.getuid():
                continue
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_bases() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "nsr_planner"
    # A service account may have no home, and a container nowhere to write at all.
    with contextlib.suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "nsr_planner"
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir()) / f"nsr_planner-{getattr(os, 'getuid', str)()}"


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> contextlib.AbstractContextManager[Any]:
    """BLAS threads spin long after their work is done, on the cores that the search needs."""
    return cast(
        contextlib.AbstractContextManager[Any], _thread_pools().limit(limits=1, user_api="blas")
    )
