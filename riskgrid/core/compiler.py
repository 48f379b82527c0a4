"""Compiling kernels with numba, and keeping them between runs.

For speed, kernels use parts of numba that are not public: some options, and its helpers for writing
LLVM instructions. Where a release of numba breaks those, a kernel is compiled in its portable form,
which uses the public interface alone and gives the same results to within rounding.
"""

import hashlib
import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from threading import Lock
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

from riskgrid.core.diagnostics import RiskgridWarning
from riskgrid.core.messages import Message

Function = TypeVar("Function", bound=Callable[..., Any])

# No `fastmath`: it would let a point's bits depend on the point's place in a loop.
_PUBLIC_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# Kernels allocate nothing, so they need no reference counts.
_OPTIONS: dict[str, Any] = {**_PUBLIC_OPTIONS, "no_cfunc_wrapper": True, "_nrt": False}
_IMPORT = re.compile(r"(?:from|import) riskgrid\.([\w.]+\.kernels)([^(\n]*(?:\([^)]*)?)")
#: For another process to compile a kernel, s.
_LONGEST_WAIT = 60
_listeners: list[Callable[[], None]] = []
_first_call = Lock()


class SlowKernelsWarning(RiskgridWarning, RuntimeWarning):
    """The fast kernels do not compile, so their portable forms are used."""


@contextmanager
def on_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` before each kernel that has to be compiled, as none is in the cache."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def inner(function: Function, inline: bool = False) -> Function:
    """Mark a function that only kernels call. It is compiled and cached as a part of them."""
    from numba import njit

    options: dict[str, Any] = {"no_cpython_wrapper": True, "forceinline": inline, **_OPTIONS}
    compiled: Any = function
    with suppress(TypeError):  # An option is gone. Its callers fail, and take their portable form.
        compiled = njit(**options)(function)
    compiled.portable_form = function
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """As `inner`, for a function that is called so often that the calls themselves count."""
    return inner(function, inline=True)


def in_llvm(definition: Callable[..., Any], portable_form: Callable[..., Any]) -> Any:
    """A numba intrinsic from its `definition`, with a function that does the same in Python."""
    from numba.extending import intrinsic

    compiled: Any = intrinsic(definition)
    compiled.portable_form = portable_form
    return compiled


def kernel(function: Function) -> Function:
    """Mark a serial function that frees the GIL, is compiled on first use, and is cached."""
    compiled: Any = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with _first_call:
                compiled = compiled or _compile(function, arguments)
        return compiled(*arguments)

    return cast(Function, call)


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    import numba

    signature = tuple(map(numba.typeof, arguments))
    # numba names cache files after the function, and would not see a change in a callee's file.
    digest = _sources_digest(Path(inspect.getfile(function)))
    try:
        return _compile_fast(function, signature, digest)
    except Exception:  # A private interface may break in any way. A fault of ours comes up again.
        dispatcher = _compile_portable(function, signature, digest)
    _warn_once(numba.__version__)
    return dispatcher


@cache
def _warn_once(version: str) -> None:
    cause = Message("engine_faults.slow_kernels", version=version)
    warnings.warn(SlowKernelsWarning(cause), stacklevel=1)


def _compile_portable(function: Callable[..., Any], signature: tuple[Any, ...], digest: str) -> Any:
    from numba import njit

    portable = _copy_with_portable_callees(function, {})
    portable.__qualname__ = f"{function.__name__}_portable_{digest}"
    try:
        return njit([signature], cache=True, **_PUBLIC_OPTIONS)(portable)
    except Exception:  # The cache may be damaged, or have no folder or no room.
        return njit([signature], **_PUBLIC_OPTIONS)(portable)


def _copy_with_portable_callees(function: Any, copies: dict[str, ModuleType]) -> FunctionType:
    names = vars(_copy_module(function.__globals__, copies))
    defaults, closure = function.__defaults__, function.__closure__
    return FunctionType(function.__code__, names, function.__name__, defaults, closure)


def _copy_module(names: dict[str, Any], copies: dict[str, ModuleType]) -> ModuleType:
    """A module in which each inner function and intrinsic is replaced by its portable form."""
    from numba import njit

    title = names["__name__"]
    if title not in copies:
        copies[title] = ModuleType(title)
        for name, value in names.items():
            if isinstance(value, ModuleType):
                if value.__name__.startswith("riskgrid."):
                    value = _copy_module(vars(value), copies)
            elif hasattr(value, "portable_form"):
                portable = _copy_with_portable_callees(value.portable_form, copies)
                value = njit(**_PUBLIC_OPTIONS)(portable)
            setattr(copies[title], name, value)
    return copies[title]


def _compile_fast(function: Callable[..., Any], signature: tuple[Any, ...], digest: str) -> Any:
    from numba import njit
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is dispatcher:
                for listener in _listeners:
                    listener()

        def on_end(self, ended: Any) -> None:
            """Only the start is of interest."""

    function.__qualname__ = f"{function.__name__}_{digest}"
    dispatcher = njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder is writable.
        dispatcher.enable_caching()
    if _load_cached(dispatcher, signature):
        return dispatcher
    folder, stem = dispatcher.stats.cache_path, Path(inspect.getfile(function)).stem
    name = f"{stem}.{function.__name__}"
    with _taking_turns(folder, name), event.install_listener("numba:compile", Announcer()):
        try:
            dispatcher.compile(signature)
        except Exception:
            # A full disk leaves the kernel compiled. A damaged cache is emptied, which is all that
            # `recompile` does here, and any other fault comes up again.
            if not dispatcher.signatures:
                with suppress(OSError):
                    dispatcher.recompile()
                dispatcher.compile(signature)
    if dispatcher.stats.cache_misses and folder:
        _remove_stale(folder, name, digest)
    return dispatcher


@contextmanager
def _taking_turns(folder: str | None, name: str) -> Iterator[None]:
    """Wait for any other process that is compiling this kernel, as it will then be in the cache."""
    from filelock import FileLock

    with ExitStack() as stack:
        # Without the lock the work is only done twice.
        with suppress(OSError, NotImplementedError):
            if folder:
                stack.enter_context(FileLock(Path(folder, f"{name}.lock"), _LONGEST_WAIT))
        yield


def _load_cached(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    """Take a kernel from the cache, without the half second in which numba loads its compiler."""
    with suppress(Exception):  # Then the public way is taken.
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.runtime import rtsys

        with global_compiler_lock:
            rtsys.initialize(dispatcher.targetctx)
            if found := dispatcher._cache._load_overload(signature, dispatcher.targetctx):
                dispatcher.add_overload(found)
                return True
    return False


def _sources_digest(path: Path) -> str:
    """A hash of this file, the kernel's file, and the files of `kernels` packages that it needs."""
    here = Path(__file__)
    paths, digest = [here, path], hashlib.sha256()
    for file in paths:
        source = file.read_bytes()
        digest.update(source)
        for package, names in _IMPORT.findall(source.decode()):
            folder = here.parents[1].joinpath(*package.split("."))
            kernels = {file.stem: file for file in folder.glob("*.py")}
            named = {kernels[name] for name in re.findall(r"\w+", names) if name in kernels}
            paths += sorted(named - set(paths))
    return digest.hexdigest()[:12]


def _remove_stale(folder: str, stem: str, digest: str) -> None:
    """Remove what was cached for a kernel from other sources."""
    with suppress(OSError):
        for path in Path(folder).glob(f"{stem}_{'[0-9a-f]' * len(digest)}-*.nb[ic]"):
            if digest not in path.name:
                path.unlink()
