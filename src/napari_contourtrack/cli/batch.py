"""Track every stack of a folder. One that fails stops no other, and a summary says what became of each."""

from __future__ import annotations

import csv
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from napari_contourtrack.cli import messages, series
from napari_contourtrack.cli.examples import Examples
from napari_contourtrack.cli.job import Job, workers_of
from napari_contourtrack.cli.options import Options
from napari_contourtrack.cli.outputs import PROJECT, check_writable, checked_formats
from napari_contourtrack.cli.presets import plain, with_preset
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
    if (link or like) and not (options.preset or options.settings):
        options = replace(options, preset="cells")
    options = replace(options, new_objects=options.new_objects or bool(like))
    plain(options).for_track(), options.for_open_stack(), checked_formats(options.format)  # or every stack would fail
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
    check_writable(written, options.overwrite or resume)
    # Workers have other working folders.
    paths = {name: path.absolute() for name in ("settings", "training", "store") if (path := getattr(options, name))}
    each = replace(options, workers=None, scheduler=None, quiet=True, overwrite=options.overwrite or resume, **paths)
    outcomes, examples = {}, Examples.of(like, pairs, options) if like else None
    with workers_of(options), tqdm(total=len(pairs), unit="stack", disable=options.quiet) as bar:
        track = partial(attempt, folder=output.absolute(), resume=resume, options=each, inputs=inputs)
        track = partial(track, link=link, examples=examples)
        for pair, value in for_each(track, pairs):
            outcome = _failed(pair, value) if isinstance(value, Exception) else value
            outcomes[outcome.stack] = outcome
            bar.write(f"{outcome.stack}: {outcome.status}. {outcome.message}".rstrip())
            bar.update()
    _write_summary([outcomes[pair.stack.name] for pair in pairs], output / SUMMARY, options.overwrite or resume)
    tables = _write_pooled([outcomes[pair.stack.name] for pair in pairs], output, options.overwrite or resume)
    see = ", ".join(map(str, [output / SUMMARY, *tables]))
    counts = Counter(outcome.status for outcome in outcomes.values())
    print(f"{', '.join(f'{count} {status}' for status, count in sorted(counts.items()))}. See {see}.")
    return not counts["failed"]


def attempt(
    pair: Pair,
    folder: Path,
    resume: bool,
    options: Options,
    inputs: list[Path],
    link: bool = False,
    examples: Examples | None = None,
) -> Outcome:
    """`inputs` are those of the whole batch, since the outputs of one stack could lie on those of another."""
    try:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", UserWarning)
            examples = None if pair.has_files else examples
            undrawn = examples or (not (pair.candidates or link) and options.training and is_model(options.training))
            if not undrawn:
                pair.outlines(several=True)  # before the stack is opened, which may be slow
            options = replace(options, store=options.store and options.store / pair.name)
            job, preset = with_preset(Job.open(pair.stack, folder / pair.name, options))
            job = replace(job, outputs=job.outputs.with_links(job.stack)) if link else job
            outlines = () if undrawn else pair.outlines(several=bool(job.stack.geometry.timeline))
            kept = resume and all(path.exists() for path in job.outputs.paths)
            if kept:
                result = result_of(load_project(job.outputs.folder / PROJECT))
            else:
                job.outputs.spare(inputs)
                result = job.run_like(examples) if examples else job.link(outlines[0]) if link else job.run(*outlines)
        notes = [messages.one_line(warning.message) for warning in heard if warning.category is UserWarning]
        notes += [preset] if job.options.preset and preset and not kept else []
        message = " ".join([*series.summary(result), *messages.losses(result), *dict.fromkeys(notes)])
        table = result.table
        confidence = round(float(table.loc[table["status"] != "absent", "confidence"].mean()), 3)
        status = "kept" if kept else "done"
        return Outcome(
            pair.stack.name,
            status,
            table["object"].nunique(),
            confidence,
            len(result.lost),
            message,
            _tables_of(result),
        )
    except Exception as error:
        return _failed(pair, error)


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


def _failed(pair: Pair, error: Exception) -> Outcome:
    kind = "" if isinstance(error, ContourTrackError | MemoryError) else f"{type(error).__name__}: "
    return Outcome(pair.stack.name, "failed", message=kind + messages.one_line(error))


def _write_summary(outcomes: list[Outcome], path: Path, overwrite: bool) -> None:
    # The byte-order mark lets Excel read names in any script.
    with (
        replacing(path, overwrite) as draft,
        draft.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(names := [each.name for each in fields(Outcome) if each.repr])
        writer.writerows([cell(getattr(outcome, name)) for name in names] for outcome in outcomes)
