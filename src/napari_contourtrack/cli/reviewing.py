"""Take another tool's labels for drafts, and rank them by how doubtful they are."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from napari_contourtrack.cli.job import workers_of
from napari_contourtrack.cli.messages import one_line
from napari_contourtrack.cli.options import Options
from napari_contourtrack.cli.outputs import check_writable
from napari_contourtrack.cli.presets import check_options, plain
from napari_contourtrack.io.pairing import Pair, pair_of, pairs_in
from napari_contourtrack.io.protection import refuse_files
from napari_contourtrack.io.saved.project import SUFFIX
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.io.stacks.formats import format_of
from napari_contourtrack.measures.doubt import doubt_by_object, doubtful_point
from napari_contourtrack.model.project import Project
from napari_contourtrack.study.pooling import pooled, write_pooled
from napari_contourtrack.study.workers import for_each
from napari_contourtrack.tracking.review import review
from napari_contourtrack.tracking.suggest import suggest

RANKING = "doubt.csv"
_COLUMNS = {"object": "Int64", "name": object, "doubt": float, "frame": "Int64", "row": "Int64", "column": "Int64"}


def run_review(place: Path, outlines: Path | None, output: Path, options: Options) -> bool:
    """Whether every stack could be judged."""
    check_options(options)
    of_many = place.is_dir() and not format_of(place)
    pairs = pairs_in(place, outlines, [output]) if of_many else [pair_of(place, outlines)]
    output = output.absolute()  # workers have other working folders
    refuse_files(output / RANKING, [path for pair in pairs for path in (pair.stack, *pair.candidates)])
    check_writable([output / RANKING, *(_project_of(pair, output) for pair in pairs)], options.overwrite)

    tables, judge = {}, partial(_judged, folder=output, options=replace(options, workers=None, scheduler=None))
    with workers_of(options):
        for pair, value in tqdm(for_each(judge, pairs), total=len(pairs), unit="stack", disable=options.quiet):
            tables[pair.stack.name] = _table([], one_line(value)) if isinstance(value, Exception) else value
    ranking = pooled(dict(sorted(tables.items()))).sort_values("doubt", ascending=False, kind="stable")
    write_pooled(ranking, output / RANKING, options.overwrite)
    for row in ranking.drop_duplicates("stack").itertuples():
        if row.message:
            print(f"{row.stack}: failed. {row.message}")
        else:
            name = row.name or f"object {row.object}"
            print(f"{row.stack}: doubt {row.doubt:.2f}, in {name}. Look at frame {row.frame} first.")
    print(f"Wrote {output / RANKING}. Open a project beside it in napari, and press N to go to its errors.")
    return not ranking["message"].any()


def _project_of(pair: Pair, folder: Path) -> Path:
    return folder / f"{pair.name}{SUFFIX}"


def _judged(pair: Pair, folder: Path, options: Options) -> pd.DataFrame:
    (labels,) = pair.outlines()
    given = plain(options).for_track()
    del given["training"]
    result = review(open_stack(pair.stack, **options.for_open_stack()), labels, **given)
    result.save(_project_of(pair, folder), overwrite=options.overwrite)
    project = result._project
    return _table([_row(project, obj, doubt) for obj, doubt in doubt_by_object(project).items()])


def _row(project: Project, obj: int, doubt: float) -> tuple[object, ...]:
    frame = next((frame for frame, _ in suggest(project, 1, only=obj)), None)
    point = None if frame is None else doubtful_point(project, frame, obj)
    return obj, project.legend.names.get(obj, ""), round(doubt, 3), frame, *(point or (None, None))


def _table(rows: list[tuple[object, ...]], message: str = "") -> pd.DataFrame:
    table = pd.DataFrame(rows or [(None,) * len(_COLUMNS)], columns=list(_COLUMNS))
    return table.astype(_COLUMNS).assign(message=message)
