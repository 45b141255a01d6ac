"""How hot functions are compiled, cached on disk, and watched while they compile."""

import functools
import hashlib
import inspect
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event
from numba.core.ccallback import CFunc
from numba.core.registry import CPUDispatcher
from numba.core.runtime.nrt import rtsys

from .cache_folders import FolderCache, warn_if_nothing_is_precompiled

Compiled = Callable[..., Any]

warn_if_nothing_is_precompiled()


def compiled(function: Callable[..., Any]) -> Compiled:
    """Compile a function that works in buffers its caller made. It cannot allocate arrays."""
    dispatcher = _jit(function)
    dispatcher._cache = _CalleeAwareCache(function)
    return dispatcher


def inlined(function: Callable[..., Any]) -> Compiled:
    """Compile a small function into its compiled callers, so that their loops vectorise."""
    dispatcher = _jit(function, forceinline=True, no_cpython_wrapper=True)
    dispatcher.__class__ = _InlinedDispatcher
    return dispatcher


def cached_cfunc(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a C function now. Closures need a `__qualname__` each, which names their cache."""
    options = {"error_model": "numpy", "_nrt": False}
    cfunc: Any = CFunc(function, (signature.args, signature.return_type), {}, options)
    cfunc._cache = _ClosureCache(function)
    cfunc.compile()
    return cfunc


def _jit(function: Callable[..., Any], **options: bool) -> Any:
    # No fast-math: results must not depend on the processor's vector width or on fused multiplies.
    # No runtime: counting references to arrays costs more than a small tree operation does.
    jit: Any = numba.njit
    return jit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)(function)


class _InlinedDispatcher(CPUDispatcher):
    """Compiling the wrapper that Python calls is slow, so it waits until Python does call."""

    @functools.cached_property
    def _wrapped(self) -> Compiled:
        return _jit(self.py_func)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._wrapped(*args, **kwargs)


class _CalleeAwareCache(FolderCache):
    """Numba's own key misses changes to callees and constants that live in other files."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _fingerprint(self._py_func)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own method first imports its whole compiler and SciPy's BLAS. Cached code needs
        # only the runtime's symbols, and on a cache miss the compiler imports the rest itself.
        rtsys.initialize(target_context)
        try:
            with self._guard_against_spurious_io_errors():
                return self._load_overload(sig, target_context)
        except (AttributeError, ImportError):  # an earlier release's index names a missing class
            return self.flush()


class _ClosureCache(_CalleeAwareCache):
    """Numba's own key pickles a closure, which gives other bytes in every process."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return sig, codegen.magic_tuple(), _fingerprint(self._py_func)


@functools.cache
def _fingerprint(function: FunctionType) -> str:
    """A digest of a function's file, the numbers that it reads, and its compiled callees."""
    digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
    values = [function.__globals__.get(name) for name in function.__code__.co_names]
    for cell in function.__closure__ or ():  # such as the cases of an `elementwise` switch
        values += held.values() if type(held := cell.cell_contents) is dict else [held]
    for value in values:
        callee = inspect.unwrap(value) if callable(value) else None
        if callee is not value and isinstance(callee, FunctionType) and callee is not function:
            digest.update(_fingerprint(callee).encode())
        elif isinstance(value, int | float):
            digest.update(repr(value).encode())
    return digest.hexdigest()


@dataclass
class Compilation(event.Listener):
    """Time spent compiling. Code that is loaded from the disk cache does not count."""

    announce: Callable[[], None] | None
    seconds: float = 0.0
    _depth: int = 0
    _since: float = 0.0

    def on_start(self, event: event.Event) -> None:
        # A user's own functions compile in every process, so they are not announced.
        cache = getattr((event.data or {})["dispatcher"], "_cache", None)
        if isinstance(cache, _CalleeAwareCache) and self.announce is not None:
            self.announce()
            self.announce = None
        if self._depth == 0:
            self._since = time.perf_counter()
        self._depth += 1

    def on_end(self, event: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._since


@contextmanager
def watch_compilation(announce: Callable[[], None] | None = None) -> Iterator[Compilation]:
    """Time all compilation inside the block, and call `announce` when the first begins."""
    compilation = Compilation(announce)
    with event.install_listener("numba:compile", compilation):
        yield compilation
