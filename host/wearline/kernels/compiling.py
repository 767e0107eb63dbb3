"""Chooses between a compiled kernel and its plain twin.

numba is imported when a kernel is first called. If it cannot be imported, is turned off, or cannot
compile the kernel, the twin takes over, and one warning says that this is slower.
"""

import logging
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

# As in NumPy, a division by zero gives infinity. Without its runtime (NRT), numba cannot make
# arrays, and counts no references to them. That makes helpers and named tuples cost nothing.
_OPTIONS = {"error_model": "numpy", "_nrt": False}

_lock = threading.Lock()
_new_helpers: list[tuple[Callable[..., Any], Callable[..., Any] | None]] = []
_warned = threading.Event()


class Kernel(Generic[Arguments, Result]):
    """Call it like the function that it was made from."""

    def __init__(
        self, body: Callable[Arguments, Result], twin: Callable[Arguments, Result], allocates: bool
    ):
        self._body, self._twin, self._allocates = body, twin, allocates
        self._machine_code: Callable[Arguments, Result] | None = None
        self._has_failed = False

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        if not self._has_failed:
            try:
                return self.compiled(*arguments, **named)
            except MemoryError:
                raise
            except Exception as error:  # noqa: BLE001 - running code raises none, so nothing has run
                self._has_failed = True
                warn_of_twin(error)
        return self.twin(*arguments, **named)

    def compiled(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        """Runs the machine code, or raises the reason why there is none."""
        if not self._machine_code:
            with _lock:
                self._machine_code = self._machine_code or _jit(self._body, self._allocates)
        return self._machine_code(*arguments, **named)

    def twin(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        with np.errstate(all="ignore"):  # machine code does not warn either
            return self._twin(*arguments, **named)


def compiled(
    twin: Callable[..., Any] | None = None, allocates: bool = False
) -> Callable[[Callable[Arguments, Result]], Kernel[Arguments, Result]]:
    """Makes a function a kernel. Without a `twin`, its uncompiled body is the twin.

    A kernel raises no error of its own. Only one that `allocates` may make arrays.
    """
    return lambda body: Kernel(body, twin or body, allocates)


def inlined(helper: Function) -> Function:
    """Lets kernels call this function. It stays a plain one for everyone else.

    numba renews its cache only when the kernel's own file changes, so keep the two in one file.
    """
    _new_helpers.append((helper, None))
    return helper


def in_llvm(definition: Callable[..., Any]) -> Callable[[Function], Function]:
    """In kernels, the numba intrinsic with this definition replaces the plain function."""

    def note(helper: Function) -> Function:
        _new_helpers.append((helper, definition))
        return helper

    return note


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """numba compiles a loop again for each layout of an array; this gives it always the same."""
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view


def import_numba() -> Any:
    """Raises an error if numba is missing or turned off."""
    import numba

    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    return numba


def warn_of_twin(error: Exception) -> None:
    """Warns once in a process, on standard error unless logging is set up otherwise."""
    with _lock:
        if _warned.is_set():
            return
        _warned.set()
    logging.getLogger("wearline").warning(
        "Warning: numba cannot compile Wearline's loops here (%s: %s). Plain Python takes over. "
        "The results are the same, but it is much slower.",
        type(error).__name__,
        str(error).strip().partition("\n")[0],
    )


def _jit(body: Callable[..., Any], allocates: bool) -> Any:
    numba = import_numba()
    while _new_helpers:
        _register(*_new_helpers.pop())
    options = _OPTIONS | {"nogil": True, "_nrt": allocates}
    try:
        return numba.njit(cache=True, **options)(body)
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(**options)(body)


def _register(helper: Callable[..., Any], definition: Callable[..., Any] | None) -> None:
    from numba.extending import intrinsic, overload

    body = helper
    if definition:
        instructions = intrinsic(definition)

        def body(*arguments: Any) -> Any:
            return instructions(*arguments)

    options = _OPTIONS | {"forceinline": True}
    overload(helper, jit_options=options, strict=False)(lambda *types: body)
