"""Programs written against a release keep working. interface.json lists what was promised, and may only grow.

After adding to the public interface, run `python -m tests.test_interface` to add it to the list.
"""

import inspect
import json
import tempfile
from pathlib import Path

import typer.main

import napari_contourtrack as ct
from napari_contourtrack.cli.commands import app
from napari_contourtrack.methods import METHODS
from napari_contourtrack.model.presets import PRESETS

PROMISED = Path(__file__).with_name("interface.json")
STACK = ("data", "spacing", "units", "times")


def arguments(name, function):
    yield name
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if argument.kind is argument.KEYWORD_ONLY else place
        default = "" if argument.default is argument.empty else f"={argument.default!r}"
        if name not in ("Stack", "Series") or argument.name in STACK:
            yield f"{name}({where}: {argument.name}{default})"


def python():
    for name in ct.__all__:
        thing = getattr(ct, name)
        yield from (
            arguments(name, thing)
            if inspect.isfunction(thing) or name in ("Outline", "Stack", "Series", "Study")
            else [name]
        )
    yield from arguments("Stack.along", ct.Stack.along)
    for kind in ct.Result, ct.SeriesResult, ct.Series, ct.Outline, ct.Model, ct.Study:
        inherited = ["contours", "keyframes", "lost", "suggest"] if kind is ct.SeriesResult else []
        for name in (name for name in [*vars(kind), *inherited] if not name.startswith("_") and name != "source"):
            member, label = getattr(kind, name), f"{kind.__name__}.{name}"
            yield from arguments(label, member) if callable(member) else [label]
    for name in "brain", "colony", "cyclone", "echocardiogram", "heart", "occluder", "study":
        yield from arguments(f"samples.{name}", getattr(ct.samples, name))


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"contourtrack {name} {flag}" for each in command.params for flag in each.opts + each.secondary_opts
        )


def settings():
    yield from (f"preset {preset}" for preset in PRESETS)
    for method in METHODS:
        for name, schema in ct.settings_model(method).model_json_schema()["properties"].items():
            yield from (f"{method}: {name}{choice}" for choice in ["", *(f"={v}" for v in schema.get("enum", ()))])


def columns():
    sample = ct.samples.brain()
    (frame,) = sample.outlines
    result = ct.track(sample.stack, sample.outlines, frames=range(frame, frame + 1))
    for name in "table", "volumes", "lineage", "summary", "beats", "events", "repairs":
        yield from (f"{name}[{column}]" for column in getattr(result, name))
    yield from (f"measure[{column}]" for column in result.measure())
    yield from (f"compare[{column}]" for column in ct.compare(result, result))
    storm = ct.samples.cyclone(frames=2, size=64, on_map=True)
    result = ct.track(storm.stack, storm.outlines, preset="cyclone")
    yield from (f"cyclone table[{column}]" for column in result.table)
    yield from (f"cyclone summary[{column}]" for column in result.summary)
    yield from (f"storm_track[{column}]" for column in result.storm_track())
    heart = ct.samples.heart(times=2, slices=3, size=48)
    result = ct.track_volumes(heart.series, heart.outlines, preset="cine")
    for name in "table", "volumes", "cardiac_function", "heart_report", "summary":
        yield from (f"series {name}[{column}]" for column in getattr(result, name))


def study_columns():
    with tempfile.TemporaryDirectory() as folder:
        ct.samples.study(folder, cases=1, size=48)
        yield from (f"study cases[{column}]" for column in ct.Study(folder).cases)


def interface():
    return {*python(), *flags(), *settings(), *columns(), *study_columns()}


def test_all_that_was_promised_is_still_there_and_nothing_is_public_by_accident():
    promised, present = set(json.loads(PROMISED.read_text("utf-8"))), interface()
    assert sorted(promised - present) == [], "These were promised"
    assert sorted(present - promised) == [], "If these are meant to last, run python -m tests.test_interface"


if __name__ == "__main__":
    PROMISED.write_text(json.dumps(sorted({*json.loads(PROMISED.read_text("utf-8")), *interface()}), indent=0) + "\n")
