"""How an analysis tells of its progress, without knowing who listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

# Takes what is being done and its size, if known; yields the function that advances it.
Progress = Callable[[str, int | None], AbstractContextManager[Callable[[int], None]]]


@contextmanager
def quietly(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    yield lambda amount: None
