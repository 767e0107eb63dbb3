"""The same jobs on a Dask cluster."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from wearline_edge import __version__

from ..errors import InputError
from ..fleet.fleet import Mapper

logger = logging.getLogger("wearline")
_AHEAD = 64  # jobs that are out at once, at least
_PATIENCE_S = 10


@contextmanager
def mapper_for(address: str | None) -> Iterator[Mapper]:
    """Without an address, this process does the work."""
    if not address:
        yield map
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: install Wearline with its "dask" extra', code="missing_extra"
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach Dask's scheduler: {error}") from None
    with client:
        yield lambda function, jobs: _in_order(client, function, jobs)


def _checked(version: str, function: Callable[[Any], Any], job: Any) -> Any:
    if version != __version__:
        raise InputError(f"a Dask worker has Wearline {__version__}, and this is {version}")
    return function(job)


def _in_order(client: Any, function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
    """Dask gives a dead worker's jobs to another. With no worker left, they are done here."""
    waiting: deque[tuple[Any, Any]] = deque()

    if not (count := _workers(client)):
        logger.warning("the Dask cluster has no worker, so this process does the work")
    for job in jobs:
        is_up = count and client.status == "running"
        future = client.submit(_checked, __version__, function, job, pure=False) if is_up else None
        waiting.append((job, future))
        if len(waiting) >= max(_AHEAD, 4 * count):
            yield _result(client, function, *waiting.popleft())
    while waiting:
        yield _result(client, function, *waiting.popleft())


def _workers(client: Any) -> int:
    try:
        return len(client.nthreads()) if client.status == "running" else 0
    except OSError:
        return 0


def _result(client: Any, function: Callable[[Any], Any], job: Any, future: Any) -> Any:
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError

    while future and (future.done() or _workers(client)):
        try:
            return future.result(timeout=1)
        except TimeoutError:
            continue
        except (KilledWorker, FutureCancelledError):
            break
    return function(job)
