"""Run work to its end, and say how far it is.

Long work is a generator that returns its outcome, and closing it cancels the work. It yields either the frames that it
has reached, or the share of it that is done.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from typing import Generic, Self, TypeVar

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.stages import frames_to_do, run

# True for a bar, or a function of the frames done and the frames to do.
Progress = bool | Callable[[int, int], object] | None


Step = TypeVar("Step")
Value = TypeVar("Value")


class Steps(Generic[Step, Value]):
    """A generator for a `for` loop, which would drop what it returns. After the loop, that is the `outcome`."""

    outcome: Value

    def __init__(self, work: Generator[Step, None, Value]) -> None:
        self._work = work

    def __iter__(self) -> Iterator[Step]:
        self.outcome = yield from self._work

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._work.close()


def check_progress(progress: Progress) -> None:
    if not (callable(progress) or isinstance(progress, bool | None)):
        raise ContourTrackError(f"`progress` cannot be {progress!r}. Give True, or a function of (done, total).")


def complete(project: Project, work: Work, progress: Progress) -> None:
    with reporting(progress, frames_to_do(project, work), "Tracking") as report, closing(run(project, work)) as frames:
        for done, _ in enumerate(frames, 1):
            report(done)


def run_by_frames(work: Generator[int, None, Value], progress: Progress, frames: range, name: str) -> Value:
    """Its outcome. Of the frames that it yields, these count as progress."""
    done: set[int] = set()
    with reporting(progress, len(frames), name) as report, Steps(work) as steps:
        for frame in steps:
            if frame in frames and frame not in done:
                done.add(frame)
                report(len(done))
    return steps.outcome


def run_by_shares(work: Generator[float, None, Value], progress: Progress, name: str) -> Value:
    """Its outcome. `progress` is told the per cent that is done."""
    done = 0
    with reporting(progress, 100, name, unit="%") as report, Steps(work) as steps:
        for share in steps:
            if int(100 * share) > done:
                done = int(100 * share)
                report(done)
    return steps.outcome


def between(first: float, last: float, stage: Generator[float, None, Value]) -> Generator[float, None, Value]:
    """A stage whose own share that is done runs from `first` to `last` of the whole."""
    with Steps(stage) as steps:
        for share in steps:
            yield first + share * (last - first)
    return steps.outcome


@contextmanager
def reporting(progress: Progress, total: int, name: str, unit: str = "frame") -> Iterator[Callable[[int], object]]:
    """Gives a function that takes how much of the `total` is done."""
    check_progress(progress)
    if progress is True:
        from tqdm.auto import tqdm

        with tqdm(total=total, unit=unit, desc=name) as bar:
            yield lambda done: bar.update(done - bar.n)
    else:
        yield lambda done: progress(done, total) if progress else None
