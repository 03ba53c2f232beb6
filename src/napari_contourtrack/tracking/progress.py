"""Run to the end, and say how far it is."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from typing import cast

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.stages import frames_to_do, run

# True for a bar, or a function of the frames done and the frames to do.
Progress = bool | Callable[[int, int], object] | None


def check_progress(progress: Progress) -> None:
    if not (callable(progress) or isinstance(progress, bool | None)):
        raise ContourTrackError(f"`progress` cannot be {progress!r}. Give True, or a function of (done, total).")


def complete(project: Project, work: Work, progress: Progress) -> None:
    check_progress(progress)
    with reporting(progress, frames_to_do(project, work), "Tracking") as report, closing(run(project, work)) as frames:
        for done, _ in enumerate(frames, 1):
            report(done)


def finished(steps: Generator[int, None, Project], progress: Progress, frames: range, name: str) -> Project:
    """What the steps return. They yield frames, of which these count as progress."""
    check_progress(progress)
    done: set[int] = set()
    with reporting(progress, len(frames), name) as report, closing(steps):
        while True:
            try:
                frame = next(steps)
            except StopIteration as end:
                return cast(Project, end.value)
            if frame in frames and frame not in done:
                done.add(frame)
                report(len(done))


@contextmanager
def reporting(progress: Progress, total: int, name: str) -> Iterator[Callable[[int], object]]:
    """Gives a function that takes the number of frames done."""
    if progress is True:
        from tqdm.auto import tqdm

        with tqdm(total=total, unit="frame", desc=name) as bar:
            yield lambda done: bar.update(done - bar.n)
    else:
        yield lambda done: progress(done, total) if progress else None
