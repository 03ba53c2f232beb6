"""Track every stack of a folder. One that fails stops no other, and a summary says what became of each."""

from __future__ import annotations

import csv
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from napari_contourtrack.cli import messages, series
from napari_contourtrack.cli.examples import Examples
from napari_contourtrack.cli.job import Job, workers_of
from napari_contourtrack.cli.options import Options
from napari_contourtrack.cli.outputs import PROJECT, check_writable
from napari_contourtrack.cli.presets import check_options, for_cells, with_preset
from napari_contourtrack.io.output import replacing
from napari_contourtrack.io.pairing import Pair, pairs_in
from napari_contourtrack.io.protection import refuse_files
from napari_contourtrack.io.saved.model import is_model
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.io.text import cell
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.study.pooling import pooled, write_pooled
from napari_contourtrack.study.workers import for_each
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.series_result import SeriesResult, result_of

SUMMARY = "summary.csv"
_POOLED = "objects.csv", "volumes.csv", "cardiac_function.csv"  # tables of the whole batch


@dataclass(frozen=True)
class Outcome:
    """A row of the summary. `status` is done, kept (from an earlier run) or failed."""

    stack: str
    status: str
    objects: int | None = None
    mean_confidence: float | None = None
    times_lost: int | None = None
    message: str = ""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)  # for those of the whole batch


def run_batch(
    folder: Path, outlines: Path | None, output: Path, resume: bool, options: Options, link: bool, like: Path | None
) -> bool:
    """Whether every stack succeeded. With `link` the outlines are masks. Stacks with none go by those of `like`."""
    if link or like:
        options = for_cells(options)
    options = replace(options, new_objects=options.new_objects or bool(like), overwrite=options.overwrite or resume)
    check_options(options)
    if output.resolve() == folder.resolve():
        raise ContourTrackError(
            f"The outputs would lie among the stacks. Choose a folder such as {output / 'results'}."
        )
    pairs = pairs_in(folder, outlines, [path for path in (output, options.store) if path])
    given = [options.settings, options.training, *(path for pair in pairs for path in (pair.stack, *pair.candidates))]
    inputs = [path.absolute() for path in given if path]
    written = [output / name for name in (SUMMARY, *_POOLED)]
    for path in written:
        refuse_files(path, inputs)
    check_writable(written, options.overwrite)
    # Workers have other working folders.
    paths = {name: path.absolute() for name in ("settings", "training", "store") if (path := getattr(options, name))}
    each = replace(options, workers=None, scheduler=None, quiet=True, **paths)
    task = _Task(output.absolute(), each, inputs, resume, link, Examples.of(like, pairs, options) if like else None)
    by_stack = {}
    with workers_of(options), tqdm(total=len(pairs), unit="stack", disable=options.quiet) as bar:
        for pair, outcome in for_each(task, pairs):
            if isinstance(outcome, Exception):
                outcome = Outcome(pair.stack.name, "failed", message=messages.one_line(outcome))
            by_stack[outcome.stack] = outcome
            bar.write(f"{outcome.stack}: {outcome.status}. {outcome.message}".rstrip())
            bar.update()
    outcomes = [by_stack[pair.stack.name] for pair in pairs]
    _write_summary(outcomes, output / SUMMARY, options.overwrite)
    tables = _write_pooled(outcomes, output, options.overwrite)
    see = ", ".join(map(str, [output / SUMMARY, *tables]))
    counts = Counter(outcome.status for outcome in outcomes)
    print(f"{', '.join(f'{count} {status}' for status, count in sorted(counts.items()))}. See {see}.")
    return not counts["failed"]


@dataclass(frozen=True)
class _Task:
    """What is done to each stack. `inputs` are those of the whole batch, on which no stack's outputs may lie."""

    folder: Path
    options: Options
    inputs: list[Path]
    resume: bool
    link: bool
    examples: Examples | None

    def __call__(self, pair: Pair) -> Outcome:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            result, status, remark = self._result(pair)
        notes = [messages.one_line(warning.message) for warning in caught if warning.category is UserWarning]
        sentences = [*series.summary(result), *messages.losses(result), *dict.fromkeys(notes), remark]
        table = result.table
        return Outcome(
            pair.stack.name,
            status,
            objects=table["object"].nunique(),
            mean_confidence=round(float(table.loc[table["status"] != "absent", "confidence"].mean()), 3),
            times_lost=len(result.lost),
            message=" ".join(filter(None, sentences)),
            tables=_tables_of(result),
        )

    def _result(self, pair: Pair) -> tuple[Result, str, str]:
        """With its status and a remark, such as on a preset that was chosen for it."""
        examples = None if pair.has_files else self.examples
        is_outlined = not (examples or self._is_left_to_model(pair))
        if is_outlined:
            pair.outlines(several=True)  # it is refused before the stack is opened, which may be slow
        options = replace(self.options, store=self.options.store and self.options.store / pair.name)
        job, preset = with_preset(Job.open(pair.stack, self.folder / pair.name, options))
        if self.link:
            job = replace(job, outputs=job.outputs.with_links(job.stack))
        outlines = pair.outlines(several=bool(job.stack.geometry.timeline)) if is_outlined else ()
        earlier = job.outputs.folder / PROJECT
        if self.resume and all(path.exists() for path in job.outputs.paths):
            return result_of(load_project(earlier)), "kept", ""
        job.outputs.spare(self.inputs)
        if self.resume and earlier.exists():  # it may have been mended since, so it is never tracked again
            result = result_of(load_project(earlier))
            job.export_missing(result)
            return result, "done", "Its missing files were written from the earlier project."
        if examples:
            result = job.track_like(examples)
        elif self.link:
            result = job.link(outlines[0])
        else:
            result = job.track(*outlines)
        return result, "done", preset if job.options.preset else ""

    def _is_left_to_model(self, pair: Pair) -> bool:
        training = self.options.training
        return not (pair.candidates or self.link) and training is not None and is_model(training)


def _tables_of(result: Result) -> dict[str, pd.DataFrame]:
    function = result.cardiac_function if isinstance(result, SeriesResult) else pd.DataFrame()
    tables = zip(_POOLED, (result.summary, result.volumes, function), strict=True)
    return {name: rows for name, rows in tables if len(rows)}


def _write_pooled(outcomes: list[Outcome], folder: Path, overwrite: bool) -> list[Path]:
    written = []
    for name in _POOLED:
        if parts := {outcome.stack: outcome.tables[name] for outcome in outcomes if name in outcome.tables}:
            write_pooled(pooled(parts), folder / name, overwrite)
            written.append(folder / name)
    return written


def _write_summary(outcomes: list[Outcome], path: Path, overwrite: bool) -> None:
    # The byte-order mark lets Excel read names in any script.
    with (
        replacing(path, overwrite) as draft,
        draft.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file,
    ):
        writer, names = csv.writer(file), [each.name for each in fields(Outcome) if each.repr]
        writer.writerow(names)
        writer.writerows([cell(getattr(outcome, name)) for name in names] for outcome in outcomes)
