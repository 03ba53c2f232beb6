"""The commands, their arguments and their help."""

from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from napari_contourtrack.cli import messages
from napari_contourtrack.cli.clicks import FORMS, ClickOptions
from napari_contourtrack.cli.options import (
    PLACING,
    HeartValues,
    Measure,
    Options,
    Output,
    Overwrite,
    Preset,
    channels_in,
    heart_in,
    with_options,
)

_OF_LEARNING = "preset", "frames", "axis", "seed", "variable", "series", "fix", "overwrite", "quiet"
_OF_OUTPUTS = "format", "overwrite", "quiet"
_OF_CLOUDS = "frames", "spacing", "unit", "variable", "fix", *PLACING, *_OF_OUTPUTS
_OF_LINKING = (*_OF_CLOUDS, "preset", "method", "settings", "setting", "axis", "seed", "series", "measure")
_OF_EXTENDING = "times", "step", "centred_on", "storm", "pixel_km", "workers", "scheduler", *_OF_OUTPUTS
_OF_DRAFTS = "preset", "axis", "spacing", "variable", "series", "fix", "workers", "scheduler", "overwrite", "quiet"
_OF_A_STUDY = (
    "preset",
    "method",
    "settings",
    "setting",
    "training",
    "axis",
    "workers",
    "scheduler",
    "overwrite",
    "quiet",
)

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"napari-contourtrack {version('napari-contourtrack')}")
        raise typer.Exit


@app.callback()
def _contourtrack(
    _: Annotated[bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Track drawn outlines through MRI slices, satellite frames or video."""


@app.command()
@with_options
def track(
    context: typer.Context,
    stack: Annotated[Path, Argument(metavar="STACK", help="A file, a folder of frames, or a glob in quotes.")],
    *,
    outlines: Annotated[
        Path | None,
        Option(metavar="FILE", help="Labels, DICOM SEG or RTSTRUCT, ImageJ ROIs, GeoJSON, COCO, labelme or CSV."),
    ] = None,
    box: Annotated[
        list[str] | None, Option(metavar=FORMS["--box"], help="In place of outlines: around an object on --frame.")
    ] = None,
    click: Annotated[list[str] | None, Option(metavar=FORMS["--click"], help="Likewise, a point on it.")] = None,
    outside: Annotated[list[str] | None, Option(metavar=FORMS["--outside"], help="A point that is not on it.")] = None,
    contrast_limits: Annotated[
        str | None,
        Option(
            metavar=FORMS["--contrast-limits"],
            help="The values between which the box and clicks see the image; or for a CT soft-tissue, liver, brain, "
            "lung or bone.",
        ),
    ] = None,
    output: Output,
    options: Options,
) -> None:
    """Track outlines through one stack.

    It writes the labels, the uncertainty, the table, an overview picture and the project.
    """
    from napari_contourtrack.cli.job import Job
    from napari_contourtrack.cli.presets import with_preset
    from napari_contourtrack.cli.series import summary
    from napari_contourtrack.io.saved.model import is_model

    if outlines and (box or click or outside):
        context.fail("--box, --click and --outside stand in for --outlines. Give one or the other.")
    if not (outlines or box or click or (not outside and options.training and is_model(options.training))):
        context.fail("Nothing says where the object is. Give --outlines, --box or --click, or a model as --training.")
    if contrast_limits and not (box or click):
        context.fail("--contrast-limits is for --box and --click. Tracking sets its own contrast, so leave it out.")
    clicks = ClickOptions.parse(box, click, outside, contrast_limits=contrast_limits) if box or click else None
    job, preset = with_preset(Job.open(stack, output, options))
    job.outputs.spare([outlines, options.settings, options.training])
    result = job.track(outlines) if outlines else job.track(clicks=clicks)
    if preset:
        print(preset, "Choose another with --preset.")
    print(*messages.findings(result, summary(result)), messages.written(job.outputs.paths), sep="\n")


@app.command()
@partial(with_options, only=_OF_LINKING)
def link(
    stack: Annotated[Path, Argument(metavar="STACK", help="A file, a folder of frames, or a glob in quotes.")],
    masks: Annotated[Path, Option(metavar="FILE", help="A segmenter's labels for every frame, or a folder of them.")],
    output: Output,
    options: Options,
) -> None:
    """Link the masks of every frame into tracks, with their divisions.

    It fills in, joins and parts masks where they are wrong, and lists these changes in repairs.csv.
    """
    from napari_contourtrack.cli.job import Job
    from napari_contourtrack.cli.presets import for_cells, with_preset

    job, _ = with_preset(Job.open(stack, output, for_cells(options)))
    job = replace(job, outputs=job.outputs.with_links(job.stack))
    job.outputs.spare([masks, options.settings])
    print(*messages.findings(job.link(masks), ()), messages.written(job.outputs.paths), sep="\n")


@app.command()
@partial(with_options, only=_OF_CLOUDS)
def clouds(
    stack: Annotated[Path, Argument(metavar="STACK", help="A file, a folder of frames, or a glob in quotes.")],
    output: Output,
    options: Options,
    colder_than: Annotated[
        float | None, Option(metavar="VALUE", help="In the stack's own values; 235 K if left out.")
    ] = None,
    least_area: Annotated[
        float | None, Option(metavar="AREA", help="1000 km² if left out; without a scale, 50 pixels.")
    ] = None,
) -> None:
    """Follow every cloud system that is colder than a threshold.

    It writes their labels, tracks, lifetimes, merges and splits, pictures and the project.
    """
    from napari_contourtrack.cli.clouds import run_clouds

    run_clouds(stack, output, colder_than, least_area, options)


@app.command()
@partial(with_options, only=_OF_EXTENDING)
def extend(
    project: Annotated[Path, Argument(metavar="PROJECT", help="A saved project, or a store's folder.")],
    options: Options,
    stack: Annotated[Path | None, Option(metavar="PATH", help="The longer stack, if it is in another place.")] = None,
    masks: Annotated[Path | None, Option(metavar="FILE", help="For linked masks: those of the longer stack.")] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Write the outputs of all frames there too.")
    ] = None,
) -> None:
    """Track the frames that a project's stack has gained.

    Earlier frames keep their labels. The project is saved in its place.
    """
    from napari_contourtrack.cli.extending import run_extension

    run_extension(project, stack, masks, output, options)


@app.command()
@with_options
def batch(
    context: typer.Context,
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Each file or subfolder in it is a stack.")],
    output: Output,
    options: Options,
    outlines: Annotated[
        Path | None,
        Option(
            metavar="PLACE",
            help="A folder of files named like the stacks, a pattern with {name}, or one file for all. "
            "If left out, files such as NAME_labels.tif beside the stacks, or else what a model finds.",
        ),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Keep the stacks that are done, and redo the rest.")] = False,
    link: Annotated[bool, Option("--link", help="The outlines are a segmenter's masks of every frame.")] = False,
    like: Annotated[
        Path | None, Option(metavar="STACK", help="Stacks with no outlines start from cells like those of this one.")
    ] = None,
) -> None:
    """Track every stack in a folder.

    Each gets a folder of outputs. One that fails stops no other, and summary.csv says what became of each.
    """
    from napari_contourtrack.cli.batch import run_batch

    if link and (like or options.new_objects or options.store or options.training):
        context.fail("--link takes given masks. Leave out --like, --new-objects, --store and --training.")
    if not run_batch(folder, outlines, output, resume, options, link, like):
        raise typer.Exit(1)


@app.command()
@partial(with_options, only=_OF_DRAFTS)
def review(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Each file or subfolder in it is a stack. Or one stack.")],
    output: Output,
    options: Options,
    outlines: Annotated[
        Path | None, Option(metavar="PLACE", help="The other tool's labels. They are found as for batch.")
    ] = None,
) -> None:
    """Rank another tool's labels by how doubtful they are.

    It writes doubt.csv, and for each stack a project in which to mend its labels.
    """
    from napari_contourtrack.cli.reviewing import run_review

    if not run_review(folder, outlines, output, options):
        raise typer.Exit(1)


@app.command()
@partial(with_options, only=_OF_LEARNING)
def learn(
    finished: Annotated[
        list[Path],
        Argument(metavar="FINISHED...", help="Saved projects, stacks that have labels, or folders of either."),
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The model to write: NAME.ctmodel.")],
    options: Options,
    outlines: Annotated[
        Path | None,
        Option(
            metavar="PLACE",
            help="The stacks' labels: a folder of files named like them, a pattern with {name}, or one stack's file. "
            "If left out, files such as NAME_labels.tif beside the stacks.",
        ),
    ] = None,
    volumes: Annotated[bool, Option("--volumes", help="The stacks are 4-D: learn from each labelled time.")] = False,
    time: Annotated[int | None, Option(metavar="N", help="Likewise, from the labels of this time.")] = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, help="Use at most N threads.")] = None,
) -> None:
    """Learn a model from finished stacks, for --training.

    It takes a few minutes and needs torch. Using the model needs no torch.
    """
    from napari_contourtrack.cli.learning import run_learning

    run_learning(finished, outlines, output, replace(options, volumes=volumes, time=time, workers=workers))


@app.command()
@partial(with_options, only=_OF_A_STUDY)
def study(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Each file or subfolder in it is a case.")],
    options: Options,
    objects: Annotated[list[str] | None, Option("--object", metavar="NAME", help="Add one of this name.")] = None,
    done: Annotated[list[str] | None, Option(metavar="CASE", help="Accept its draft, or its --outlines.")] = None,
    outlines: Annotated[
        Path | None,
        Option(metavar="PLACE", help="For --done: labels or a project; a folder of labels, or a pattern with {name}."),
    ] = None,
    skip: Annotated[list[str] | None, Option(metavar="CASE", help="Leave it out.")] = None,
    reopen: Annotated[list[str] | None, Option(metavar="CASE", help="Put it back on the worklist.")] = None,
    note: Annotated[str | None, Option(metavar="TEXT", help="For the cases that are named.")] = None,
    learn: Annotated[bool, Option("--learn", help="Learn from the cases that are done. It needs torch.")] = False,
    draft: Annotated[bool, Option("--draft", help="Have the model draft the cases that nobody has touched.")] = False,
    export: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Write the table as .csv, the thumbnails as .png, or the labels of each case that is done, "
            "as in masks/{name}.nii.gz.",
        ),
    ] = None,
) -> None:
    """Start or go on with a study, and show its worklist.

    It marks cases, learns, drafts and exports, in this order.
    """
    from napari_contourtrack.cli.study import Tasks, run_study

    tasks = Tasks(objects or (), done or (), skip or (), reopen or (), outlines, note, learn, draft, export or ())
    run_study(folder, tasks, options)


@app.command()
def export(
    project: Annotated[Path, Argument(metavar="PROJECT", help="A saved project, or a store's folder.")],
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE...",
            help=".tif, .nii.gz, .nrrd, .zarr, .nc, .seg.nrrd, .dcm (SEG), .rtstruct.dcm, .json (COCO), .pngs or a "
            "folder with a slash at its end, .zip, .geojson, .geff, .ctc, .stl, .obj, .ply, .csv, .mp4 or .png",
        ),
    ],
    what: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="uncertainty in place of labels; summary, measurements, volumes, cardiac_function, heart_report, "
            "beats, lineage, events or repairs for a CSV; track for storms and cloud systems.",
        ),
    ] = None,
    stack: Annotated[Path | None, Option(metavar="PATH", help="Where the stack is now, if it has moved.")] = None,
    colder_than: Annotated[
        float | None, Option(metavar="VALUE", help="For a track: the threshold of the cold area; 235 K if left out.")
    ] = None,
    best_track: Annotated[
        Path | None, Option(metavar="FILE", help="For a track: IBTrACS, HURDAT2, ATCF or CSV to compare with.")
    ] = None,
    measure: Measure = None,
    heart: HeartValues = None,
    time: Annotated[int | None, Option(metavar="N", help="Of volumes through time, write only this one.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a saved project's results for other tools.

    The extension of each file chooses its format.
    """
    from napari_contourtrack.cli.outputs import check_writable
    from napari_contourtrack.io.exports import FOLDERS, format_of
    from napari_contourtrack.io.output import as_path
    from napari_contourtrack.io.protection import refuse_files
    from napari_contourtrack.model.errors import ContourTrackError
    from napari_contourtrack.tracking.load import load
    from napari_contourtrack.tracking.series_result import SeriesResult

    for file in files:
        format_of(file)
        refuse_files(as_path(file), [project])
    folders = [file for file in files if format_of(file) in FOLDERS]  # which may be there, if empty
    check_writable([as_path(file) for file in files if file not in folders], overwrite)
    result: Any = load(project, stack=stack)
    if (heart or time is not None) and not isinstance(result, SeriesResult):
        raise ContourTrackError(f"{project} does not hold volumes through time. Leave --heart and --time out.")
    result = result.with_heart(**heart_in(heart)) if heart else result
    result = result if time is None else result.at_time(time)
    more = {"colder_than": colder_than, "best_track": best_track, "channels": channels_in(measure)}
    for file in files:
        result.export(file, what=what, overwrite=overwrite, **more)
        print(f"Wrote {file}.")


@app.command()
def compare(
    first: Annotated[Path, Argument(metavar="A", help="A project or a file of outlines, or a folder of those.")],
    second: Annotated[Path, Argument(metavar="B", help="The same, from another rater.")],
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="A CSV to write.")] = None,
    spacing: Annotated[
        tuple[float, float, float] | None, Option(metavar="Z Y X", help="Steps in place of the files' own.")
    ] = None,
    match: Annotated[bool, Option("--match", help="Pair objects by their overlap, and not by their labels.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Compare two raters: Dice, surface distances and volumes.

    The files of two folders are paired by their names, and objects by their labels.
    """
    from napari_contourtrack.cli.comparing import run_comparison

    if not run_comparison(first, second, output, spacing, match, overwrite):
        raise typer.Exit(1)


@app.command()
def settings(
    method: Annotated[str, Argument(metavar="METHOD", help="The tracking method.")] = "adaptive", preset: Preset = None
) -> None:
    """List the settings of a method, for --set."""
    from napari_contourtrack.methods import resolve_settings

    print(*messages.settings(resolve_settings(method, preset)), sep="\n")


@app.command()
def demo(
    output: Output = Path("demo-output"),
    view: Annotated[bool, Option(help="Open napari on the result, where there is a screen.")] = True,
) -> None:
    """Track a real echocardiogram and show the result."""
    from napari_contourtrack.cli.demo import run_demo

    run_demo(output, view)
