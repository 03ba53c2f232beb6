"""Work that yields the share of it that is done, and returns its outcome."""

from collections.abc import Generator
from contextlib import closing
from typing import TypeVar

from napari_contourtrack.tracking.progress import Progress, check_progress

Value = TypeVar("Value")


def between(first: float, last: float, stage: Generator[float, None, Value]) -> Generator[float, None, Value]:
    """A stage whose own share that is done runs from `first` to `last` of the whole."""
    with closing(stage):
        while True:
            try:
                share = next(stage)
            except StopIteration as end:
                return end.value
            yield first + share * (last - first)


def finish(work: Generator[float, None, Value], progress: Progress, title: str) -> Value:
    """Go through it to the end. `progress` is told the per cent that is done."""
    check_progress(progress)
    from tqdm.auto import tqdm

    with closing(work), tqdm(total=100, unit="%", desc=title, disable=progress is not True) as bar:
        done = 0
        while True:
            try:
                per_cent = int(100 * next(work))
            except StopIteration as end:
                return end.value
            if per_cent > done:
                bar.update(per_cent - done)
                done = per_cent
                if callable(progress):
                    progress(done, 100)
