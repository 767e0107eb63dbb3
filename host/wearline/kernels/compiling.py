"""Chooses between a compiled kernel and its plain twin.

numba is imported when a kernel is first called. If it cannot be imported, is turned off, or cannot
compile the kernel, the twin takes over, and one warning says that this is slower.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

# As in NumPy, a division by zero gives infinity. Without its runtime (NRT), numba cannot make
# arrays, and counts no references to them. That makes helpers and named tuples cost nothing.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}

_lock = threading.RLock()
_new_helpers: list[tuple[Callable[..., Any], Callable[..., Any] | None]] = []
_warned = threading.Event()


class Kernel(Generic[Arguments, Result]):
    """Call it like the function that it was made from."""

    def __init__(
        self,
        body: Callable[Arguments, Result],
        twin: Callable[Arguments, Result],
        options: dict[str, Any],
    ):
        self._body, self._twin, self._options = body, twin, options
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
        with _lock:
            if not self._machine_code:
                self._machine_code = _jit(self._body, self._options, is_cached=True)
        try:
            return self._machine_code(*arguments, **named)
        except MemoryError:
            raise
        except Exception:  # noqa: BLE001 - the cache may be damaged, or name types of another version
            with suppress(OSError):
                _jit(self._body, self._options, is_cached=True).recompile()  # this empties it
            uncached: Callable[Arguments, Result] = _jit(self._body, self._options, is_cached=False)
            self._machine_code = uncached
            return uncached(*arguments, **named)

    def twin(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        with np.errstate(all="ignore"):  # machine code does not warn either
            return self._twin(*arguments, **named)


def compiled(
    twin: Callable[..., Any] | None = None, allocates: bool = False, reorders: bool = False
) -> Callable[[Callable[Arguments, Result]], Kernel[Arguments, Result]]:
    """Makes a function a kernel. Without a `twin`, its uncompiled body is the twin.

    A kernel raises no error of its own. Only one that `allocates` may make arrays. One that
    `reorders` lets the compiler rearrange its arithmetic, which changes the rounding.
    """
    options = _OPTIONS | {"nogil": True, "_nrt": allocates}
    if reorders:
        options["fastmath"] = {"contract", "nsz", "reassoc"}  # NaN and infinity keep their meaning
    return lambda body: Kernel(body, twin or body, options)


def inlined(helper: Function) -> Function:
    """Lets kernels call this function. It stays a plain one for everyone else.

    numba renews its cache only when the kernel's own file changes, so keep the two in one file.
    """
    _new_helpers.append((helper, None))
    return helper


def in_llvm(definition: Callable[..., Any]) -> Callable[[Function], Function]:
    """In kernels, LLVM instructions replace the plain function.

    `definition` takes the arguments' types. It returns the signature, and what emits the instructions.
    """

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


def _jit(body: Callable[..., Any], options: dict[str, Any], is_cached: bool) -> Any:
    """numba compiles what this returns at its first call."""
    numba = import_numba()
    with _lock:
        while _new_helpers:
            _register(*_new_helpers.pop())
    try:
        return numba.njit(cache=is_cached, **options)(body)
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(**options)(body)


def _register(helper: Callable[..., Any], definition: Callable[..., Any] | None) -> None:
    from numba import extending, types

    if not definition:
        options = _OPTIONS | {"forceinline": True}
        extending.overload(helper, jit_options=options, strict=False)(lambda *kinds: helper)
        return

    @wraps(helper)
    def signature_for(*kinds: Any) -> Any:
        return definition(*kinds)[0]

    def emit(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        return definition(*signature.args)[1](context, code, signature, arguments)

    extending.type_callable(helper)(lambda context: signature_for)
    extending.lower_builtin(helper, types.VarArg(types.Any))(emit)
