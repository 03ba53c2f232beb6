"""A whole run: the passes, then the revision of slices in three dimensions, then the clicks that these have undone."""

from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial

from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.mending.clicks import obey_clicks
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.running import run as passes
from napari_contourtrack.tracking.running.afterwards import Afterwards
from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.whole.scope import spans_to_revise
from napari_contourtrack.tracking.whole.stage import revise_spans, revise_time

_PASSES_SHARE = 3  # of so many frames that the passes finish, one is counted only as the revision goes on


def run(project: Project, work: Work, *, preview: bool = False) -> Generator[int, None, None]:
    """Fill `project.records`, and yield each tracked frame once. Closing it cancels the run.

    With `preview`, a frame is yielded whenever its records have changed, provisional ones too.
    """
    spans = spans_to_revise(project, work.spans)
    steps = len(spans) + len({frame for span in spans for frame in span.frames})
    uncounted: list[int] = []
    revising = False

    def afterwards(reader: Reader, mapper: Mapper) -> Iterator[int]:
        nonlocal revising
        revising, waiting = True, len(uncounted)
        for step, frame in enumerate(revise_spans(project, spans, reader, mapper)):
            if preview:
                yield frame
            while uncounted and len(uncounted) - 1 >= waiting * (1 - step / steps):
                yield uncounted.pop()
        obey_clicks(project, reader)

    hooks = Afterwards({span.obj for span in spans}, afterwards, partial(revise_time, project))
    with closing(passes.run(project, work, preview, hooks)) as frames:
        for count, frame in enumerate(frames):
            if spans and not (preview or revising or count % _PASSES_SHARE):
                uncounted.append(frame)
            else:
                yield frame
    yield from uncounted
