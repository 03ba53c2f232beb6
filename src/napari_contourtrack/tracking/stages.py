"""A whole run: the passes, the revision of slices or the linking of cells, and the clicks that these have undone.

A draft has no passes and no revision. It is mended where it was drawn on, and is then given its confidence.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial

from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.cells.stage import link_spans, spans_to_link
from napari_contourtrack.tracking.drafts.judging import judge_spans
from napari_contourtrack.tracking.mending.by_outlines import carry_outlines
from napari_contourtrack.tracking.mending.clicks import obey_clicks
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.planning.spans import directions_of
from napari_contourtrack.tracking.running import run as passes
from napari_contourtrack.tracking.running.afterwards import Afterwards
from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.whole.scope import spans_to_revise
from napari_contourtrack.tracking.whole.stage import revise_spans, revise_time

_PASSES_SHARE = 3  # of so many frames that the passes finish, one is counted only as the revision goes on


def frames_to_do(project: Project, work: Work) -> int:
    """How many frames `run` will yield, previews aside."""
    return passes.frames_to_do(project, work) + len(_frames_of_draft(project, work))


def run(project: Project, work: Work, *, preview: bool = False) -> Generator[int, None, None]:
    """Fill `project.records`, and yield each tracked frame once. Closing it cancels the run.

    With `preview`, a frame is yielded whenever its records have changed, provisional ones too.
    """
    spans = spans_to_revise(project, work.spans)
    drafted = [span for span in work.spans if span.obj in project.drafted]
    cells = spans_to_link(project, work.spans)
    steps = len(spans) + len({frame for span in spans for frame in span.frames}) + len(drafted)
    steps += 2 * len({frame for span in cells for frame in span.frames})
    uncounted = _frames_of_draft(project, work)[::-1]
    revising = False

    def later_stages(reader: Reader, mapper: Mapper) -> Iterator[int]:
        yield from revise_spans(project, spans, reader, mapper)
        yield from link_spans(project, cells, work, reader, mapper)
        carry_outlines(project, drafted, reader)
        obey_clicks(project, reader)
        yield from judge_spans(project, drafted, reader, mapper)

    def afterwards(reader: Reader, mapper: Mapper) -> Iterator[int]:
        nonlocal revising
        revising, waiting = True, len(uncounted)
        for step, frame in enumerate(later_stages(reader, mapper)):
            if preview:
                yield frame
            while uncounted and len(uncounted) - 1 >= waiting * (1 - step / steps):
                yield uncounted.pop()

    hooks = Afterwards({span.obj for span in spans + cells}, afterwards, partial(revise_time, project))
    with closing(passes.run(project, work, preview, hooks)) as frames:
        for count, frame in enumerate(frames):
            if (spans or cells) and not (preview or revising or count % _PASSES_SHARE):
                uncounted.append(frame)
            else:
                yield frame
    yield from uncounted


def _frames_of_draft(project: Project, work: Work) -> list[int]:
    """Those that no pass visits."""
    drafted = {frame for span in work.spans if span.obj in project.drafted for frame in span.frames}
    return sorted(drafted.difference(*(span.frames for span in work.spans if directions_of(project, span))))
