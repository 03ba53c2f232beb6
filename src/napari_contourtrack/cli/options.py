"""The options that several commands share, declared once."""

import inspect
import json
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from napari_contourtrack.model.errors import ContourTrackError

if TYPE_CHECKING:
    from napari_contourtrack.io.saved.settings import SavedSettings

PLACING = "point", "projection", "times", "step", "centred_on", "storm", "pixel_km"

Overwrite = Annotated[bool, Option("--overwrite", help="Replace outputs that are already there.")]
Output = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")]
Preset = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The kind of data, such as video, slices or satellite; or none. Guessed from the file if left out.",
    ),
]


Measure = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=CHANNEL", help="Measure a channel without tracking on it: its number in the stack, or a file."
    ),
]
HeartValues = Annotated[
    list[str] | None,
    Option(
        "--heart",
        metavar="NAME=VALUE",
        help="Of a cine: the object that is the cavity, wall or right_ventricle; the time of end_diastole or "
        "end_systole; or body_surface_m2.",
    ),
]


@dataclass(frozen=True)
class Options:
    preset: Preset = None
    method: Annotated[str | None, Option(metavar="NAME", help="The tracking method; adaptive if left out.")] = None
    settings: Annotated[Path | None, Option(metavar="FILE", help="A saved method, preset and settings.")] = None
    setting: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="One setting; see `contourtrack settings`.")
    ] = None
    training: Annotated[Path | None, Option(metavar="FILE", help="A model from `learn`, or a library of shapes.")] = (
        None
    )
    new_objects: Annotated[
        bool, Option("--new-objects", help="Also track the cells that look like the outlined ones, or that enter.")
    ] = False
    frame: Annotated[int | None, Option(metavar="N", help="The frame of outlines that name none, counted from 0.")] = (
        None
    )
    volumes: Annotated[bool, Option("--volumes", help="Track 4-D data through both slices and time.")] = False
    time: Annotated[int | None, Option(metavar="N", help="Likewise, from outlines at this time, counted from 0.")] = (
        None
    )
    frames: Annotated[str | None, Option(metavar="START:STOP", help="Stay within these; STOP is left out.")] = None
    axis: Annotated[int, Option(metavar="N", help="The axis to track along: 0, 1 or 2.")] = 0
    spacing: Annotated[
        tuple[float, float, float] | None, Option(metavar="Z Y X", help="Steps in place of the stack's own.")
    ] = None
    unit: Annotated[str | None, Option(metavar="NAME", help="Of --spacing, if the stack has none: um, mm, km.")] = None
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same result.")] = 0
    variable: Annotated[str | None, Option(metavar="NAME", help="Which array of NetCDF, HDF5 or Zarr.")] = None
    series: Annotated[
        str | None, Option(metavar="NAME", help="Which DICOM series, or image of a TIFF, ND2, CZI or LIF.")
    ] = None
    fix: Annotated[list[str] | None, Option(metavar="AXIS=N", help="Fix a further axis, as in t=0.")] = None
    point: Annotated[
        list[str] | None,
        Option(metavar="ROW,COLUMN,LON,LAT", help="A known place. Three or more put a picture on the map."),
    ] = None
    projection: Annotated[str | None, Option(metavar="CRS", help="Of that picture; the best fit if left out.")] = None
    times: Annotated[
        str | None, Option(metavar="DATE", help="The first frame's, in UTC; or a pattern for file names: IR%y%j%H%M.")
    ] = None
    step: Annotated[str | None, Option(metavar="TIME", help="From one frame to the next, such as 30min.")] = None
    centred_on: Annotated[
        Path | None, Option(metavar="FILE", help="The best track of the storm that the frames are centred on.")
    ] = None
    storm: Annotated[str | None, Option(metavar="NAME", help="Which storm of that file.")] = None
    pixel_km: Annotated[float | None, Option(metavar="KM", help="The side of those frames' pixels.")] = None
    format: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="tif, ome.tif, nii.gz, nii, nrrd, zarr or nc for the images; zip, geojson, mp4, seg.nrrd, seg, "
            "rtstruct, coco, pngs, ctc, geff, stl, obj, ply, summary, measurements, lineage, events or beats as well.",
        ),
    ] = None
    measure: Measure = None
    heart: HeartValues = None
    store: Annotated[
        Path | None, Option(metavar="DIR", help="Keep results here, not in memory; the same command resumes.")
    ] = None
    workers: Annotated[int | None, Option(metavar="N", min=1, help="Run on N processes of this machine.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this dask cluster.")] = None
    overwrite: Overwrite = False
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show no progress bar.")] = False

    def for_open_stack(self) -> dict[str, Any]:
        series = int(self.series) if self.series and self.series.isdecimal() else self.series
        return {"variable": self.variable, "series": series, "fix": _pairs(self.fix, "--fix", "t=0") or None}

    def for_place(self) -> dict[str, Any]:
        """Those that were given."""
        given = {name: getattr(self, name) for name in PLACING if getattr(self, name) is not None}
        if points := given.pop("point", None):
            given["points"] = [point.split(",") for point in points]
        return given

    def within(self) -> slice | None:
        return _slice(self.frames) if self.frames else None

    def saved_settings(self) -> "SavedSettings":
        """Those of --settings, or else only the method."""
        from napari_contourtrack.io.saved.settings import SavedSettings, load_settings

        return load_settings(self.settings) if self.settings else SavedSettings(self.method or "adaptive")

    def for_track(self) -> dict[str, Any]:
        """All that is the same for every stack, checked."""
        from napari_contourtrack.methods import resolve_settings
        from napari_contourtrack.tracking.training_input import as_training

        if self.unit and not self.spacing:
            raise ContourTrackError("--unit names the unit of --spacing. Give the steps too, as in --spacing 1 5 5.")
        saved = self.saved_settings()
        if self.method not in (None, saved.method):
            raise ContourTrackError(f"{self.settings} is for the method {saved.method!r}. Leave --method out.")
        preset, settings = self.preset or saved.preset, {**saved.settings, **_pairs(self.setting, "--set", "name=5")}
        resolve_settings(saved.method, preset, settings)
        return {
            "method": saved.method,
            "preset": preset,
            "settings": settings,
            "training": as_training(self.training),
            "axis": self.axis,
            "frames": self.within(),
            "spacing": self.spacing,
            "seed": self.seed,
        }


def with_options(command: Callable[..., None], only: Collection[str] | None = None) -> Callable[..., None]:
    """Show typer each field of `Options`, or `only` some, as a parameter. `command` gets them as its `options`."""
    own, every = inspect.signature(command).parameters, inspect.signature(Options).parameters
    shared = {name: each for name, each in every.items() if only is None or name in only}

    def expanded(**values: Any) -> None:
        command(options=Options(**{name: values.pop(name) for name in shared}), **values)

    declared = {**own, **shared}
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for name, each in declared.items() if name != "options"]
    expanded.__name__, expanded.__doc__ = command.__name__, command.__doc__
    expanded.__annotations__ = {each.name: each.annotation for each in parameters}
    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return expanded


def channels_in(given: list[str] | None) -> dict[str, Any]:
    return {
        name: each if type(each) is int else str(each) for name, each in _pairs(given, "--measure", "GFP=1").items()
    }


def heart_in(given: list[str] | None) -> dict[str, Any]:
    return {name.replace("-", "_"): value for name, value in _pairs(given, "--heart", "cavity=1").items()}


def _pairs(given: list[str] | None, flag: str, example: str) -> dict[str, Any]:
    pairs = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise ContourTrackError(f"{flag} takes a name and a value, not {text!r}. Write it like {flag} {example}.")
        try:
            pairs[name.strip()] = json.loads(value)
        except ValueError:
            pairs[name.strip()] = value
    return pairs


def _slice(text: str) -> slice:
    try:
        start, stop = (int(end) if end else None for end in text.split(":"))
    except ValueError:
        raise ContourTrackError(f"--frames cannot be {text!r}. Write it like 10:50, or 10: or :50.") from None
    return slice(start, stop)
