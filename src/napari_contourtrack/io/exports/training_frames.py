"""What the exports for training other models share: which frames they hold, and what those are called."""

import warnings

from napari_contourtrack.io.outlines.frame_names import frame_files
from napari_contourtrack.measures.lineage import births
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Status
from napari_contourtrack.model.wording import some


def frame_stems(project: Project) -> dict[int, str]:
    """Of the frames on which anything is known. A model would learn from the others that nothing is there."""
    files, digits = frame_files(project.stack), max(len(str(project.shape[0])), 5)
    stems = [file.stem for file in files]
    if not stems or len({stem.casefold() for stem in stems}) < len(stems):
        stems = [f"{frame:0{digits}}" for frame in range(project.shape[0])]
    return {frame: stems[frame] for frame in range(project.shape[0]) if _known(project, frame)}


def warn_of_gaps(project: Project) -> None:
    objects, born = len(project.objects), births(project)

    def expected(frame: int) -> int:
        return objects - sum(frame < birth and obj not in project.records[frame] for obj, birth in born.items())

    if gaps := [frame for frame in sorted(project.records) if 0 < _known(project, frame) < expected(frame)]:
        warnings.warn(
            f"An object is lost or untracked on these frames, where it will count as background: {some(gaps)}.",
            stacklevel=5,
        )


def _known(project: Project, frame: int) -> int:
    return sum(record.status is not Status.LOST for record in project.records_on(frame).values())
