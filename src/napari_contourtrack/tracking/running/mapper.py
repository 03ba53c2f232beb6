"""The threads that a task may use beside its own."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Mapper:
    """With no `pool`, all is done on the calling thread."""

    pool: Executor | None = None

    def __call__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
        return self.pool.map(function, items) if self.pool and len(items) > 1 else map(function, items)

    def start(self, call: Callable[[], Any]) -> Callable[[], Any]:
        """Returns a function that waits for the answer."""
        return self.pool.submit(call).result if self.pool else call
