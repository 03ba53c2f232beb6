"""Work on a study from the command line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from napari_contourtrack.cli.job import workers_of
from napari_contourtrack.cli.options import Options
from napari_contourtrack.cli.outputs import check_writable
from napari_contourtrack.cli.presets import plain
from napari_contourtrack.cli.series import keyframes_in
from napari_contourtrack.io.outlines import read_outlines
from napari_contourtrack.io.pairing import pair_of
from napari_contourtrack.io.saved.project import is_project
from napari_contourtrack.model.errors import ContourTrackError, about
from napari_contourtrack.study.projects import stack_of
from napari_contourtrack.study.study import Study
from napari_contourtrack.study.worklist import counts_in_words
from napari_contourtrack.tracking.load import load


@dataclass(frozen=True)
class Tasks:
    """What to do, in this order. `outlines` and `note` are for the cases that are named."""

    objects: Sequence[str]
    done: Sequence[str]
    skipped: Sequence[str]
    reopened: Sequence[str]
    outlines: Path | None
    note: str | None
    learn: bool
    draft: bool
    exports: Sequence[Path]


def run_study(folder: Path, tasks: Tasks, options: Options) -> None:
    if tasks.outlines and not tasks.done:
        raise ContourTrackError("--outlines are for the cases that are finished with them. Name those with --done.")
    if tasks.note is not None and not (tasks.done or tasks.skipped or tasks.reopened):
        raise ContourTrackError("--note is for a case. Name that with --done, --skip or --reopen.")
    check_writable(tasks.exports, options.overwrite)
    study = _opened(folder, tasks.objects, options)
    for case in tasks.done:
        _finish(study, _case_at(case, study), tasks, options)
    for state, cases in ("skipped", tasks.skipped), ("to do", tasks.reopened):
        for case in cases:
            study.mark(_case_at(case, study), state, note=tasks.note)
    with workers_of(options):
        if tasks.learn:
            print(study.learn(progress=not options.quiet), flush=True)
        if tasks.draft:
            study.draft(progress=not options.quiet)
        for path in tasks.exports:
            study.export(path, overwrite=options.overwrite)
    rows = study._cases.rows()
    width = max((len(row.stack) for row in rows), default=0)
    for row in rows:
        doubt = "" if row.doubt is None else f"doubt {row.doubt:.2f}"
        remarks = f"{row.warning} {row.note}".strip()
        print(f"{row.stack:{width}}  {row.state:7}  {doubt:10}  {remarks}".rstrip())
    print(f"{counts_in_words(rows).capitalize()}.", *(f"Wrote {path}." for path in tasks.exports))


def _opened(folder: Path, objects: Sequence[str], options: Options) -> Study:
    """Options that are left out stay as the study has them."""
    given = plain(options).for_track()
    has_settings = bool(options.settings or options.setting or options.method)
    return Study(
        folder,
        objects=objects or None,
        preset=given["preset"],
        method=given["method"] if options.settings or options.method else None,
        settings=given["settings"] if has_settings else None,
        axis=options.axis or None,
        training=options.training,
    )


def _case_at(given: str, study: Study) -> str:
    """A shell completes a case's name to a path, and a folder's with a slash."""
    path = Path(given)
    is_case = len(path.parts) == 1 or path.parent.resolve() == study._folder.path.resolve()
    return path.name if is_case else given


def _finish(study: Study, case: str, tasks: Tasks, options: Options) -> None:
    """With no outlines, its draft is accepted."""
    if tasks.outlines is None:
        study.mark(case, "done", note=tasks.note)
        return
    setup = study._folder.read().setup
    stack = stack_of(study._folder, setup, study._cases.checked(case))
    with about(case):
        paths = pair_of(study._folder.path / case, tasks.outlines).outlines(several=bool(stack.geometry.timeline))
        if is_project(paths[0]):
            result = load(paths[0])
        elif stack.geometry.timeline:
            result = study.track(case, keyframes_in(paths, stack, options))
        else:
            result = study.track(case, read_outlines(paths[0], stack.along(setup.axis)))
    study.save(case, result)
    study.mark(case, note=tasks.note)
