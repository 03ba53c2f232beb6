"""Run to the end, and say how far it is."""

from collections.abc import Callable
from contextlib import closing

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
    total = frames_to_do(project, work)
    with closing(run(project, work)) as frames:
        if progress is True:
            from tqdm.auto import tqdm

            frames = tqdm(frames, total=total, unit="frame", desc="Tracking")
        for done, _ in enumerate(frames, 1):
            if callable(progress):
                progress(done, total)
