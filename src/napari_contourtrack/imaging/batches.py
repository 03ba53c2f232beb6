"""Work on many small arrays in batches: one thread runs the Python, while others make the long calls.

numpy and OpenCV release the GIL in nearly every call. Where the calls last microseconds, two threads spend more time
on waking each other than they gain. So work is written as a generator that yields each of its few long calls, such as
an optical flow, and is sent the answer. Every call is made by itself, so no result depends on the rest of its batch.

The Python is about two thirds of a small cell's step, which bounds what more cores can gain.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from functools import partial
from itertools import islice
from typing import Any, TypeVar

Value = TypeVar("Value")
Call = Callable[[], Any]
Staged = Generator[Call, Any, Value]

_BATCH = 8  # pieces of work
_UNDER_WAY = 3  # batches: one is in Python while the others wait for their calls


def alone(work: Staged[Value]) -> Value:
    """Its result, with all calls made on this thread."""
    (result,) = in_batches([work], lambda calls: calls)
    return result


def in_batches(works: Iterable[Staged[Value]], start: Callable[[Call], Call]) -> list[Value]:
    """Their results, in order. `start` begins a call, perhaps on another thread, and returns one that waits for it."""
    waiting, results = enumerate(works), dict[int, Value]()
    under_way: deque[tuple[dict[int, Staged[Value]], Call]] = deque()
    while True:
        batch = dict(islice(waiting, _BATCH)) if len(under_way) < _UNDER_WAY else {}
        if batch:
            outcomes = [(None, None)] * len(batch)
        elif under_way:
            batch, wait = under_way.popleft()
            outcomes = wait()
        else:
            return [results[number] for number in sorted(results)]
        calls = {}
        for (number, work), (answer, error) in zip(batch.items(), outcomes, strict=True):
            try:
                calls[number] = work.throw(error) if error else work.send(answer)
            except StopIteration as finished:
                results[number] = finished.value
        if calls:
            under_way.append(({number: batch[number] for number in calls}, start(partial(_make, calls.values()))))


def _make(calls: Iterable[Call]) -> list[tuple[Any, Exception | None]]:
    """Each one's answer or error. An error belongs to the work that asked, and not to its batch."""
    outcomes: list[tuple[Any, Exception | None]] = []
    for call in calls:
        try:
            outcomes.append((call(), None))
        except Exception as error:
            outcomes.append((None, error))
    return outcomes
