"""What the command line says."""

from __future__ import annotations

import json
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_contourtrack.model.errors import Option, in_one_line
from napari_contourtrack.model.wording import counted

if TYPE_CHECKING:
    import pandas as pd

    from napari_contourtrack.methods.protocol import Settings
    from napari_contourtrack.tracking.result import Result

_UNITS = {"ml": "mL", "um3": "µm³", "voxels": "voxels"}
REACHES_END = " It reaches an end of the stack, and may go on beyond."
_HINTS = {
    "--spacing": "It takes three numbers: the steps along frames, rows and columns.",
    "extra argument": "Put a pattern, or a path with spaces, in quotes.",
}


def one_line(error: object) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use --store, or fewer --frames."
    return in_one_line(error, _flag).replace("`result.repairs`", "repairs.csv")


def _flag(option: Option) -> str:
    flag = "--point" if option.name == "points" else f"--{option.name.replace('_', '-')}"
    if option.value is None:
        return f"the option {flag}"
    return flag if option.value is True else f"{flag} {option.value}"


def usage(problem: str) -> str:
    """A mistyped command, with a hint where the parser's own words do not show the mistake."""
    hint = next((hint for words, hint in _HINTS.items() if words in problem), "See --help.")
    return f"{one_line(problem).removesuffix('.')}. {hint}"


def losses(result: Result) -> Iterator[str]:
    for frame, obj in result.lost:
        yield f"Object {obj} was lost on {_place(frame)}. Draw it there and track again."


def volumes(result: Result) -> Iterator[str]:
    from napari_contourtrack.measures.volumes import headline

    table = result.volumes
    if name := headline(table):
        unit = name.removeprefix("volume_")
        for row in table.to_dict("records"):
            volume, missing = with_range(row, "volume", unit, f" {shown_unit(unit)}"), row["frames_missing"]
            gap = f", incomplete: lost or untracked on {counted(missing, 'frame')}" if missing else ""
            end = REACHES_END if row["reaches_end"] else ""
            yield f"Object {row['object']}: {volume}{gap}.{end}"


def agreement(rows: pd.DataFrame) -> Iterator[str]:
    """A line for each row of a comparison."""
    measure = "volume" if "volume_difference_percent" in rows else "area"
    for row in rows.to_dict("records"):
        unit, change = row["distance_unit"], row[f"{measure}_difference_percent"]
        if math.isnan(row["hd95"]):
            yield f"object {row['object']}: Dice 0, since the two never outline it on the same frame or volume."
        else:
            distances = (
                f"HD95 {number(row['hd95'])} {unit}, mean distance {number(row['mean_surface_distance'])} {unit}"
            )
            yield f"object {row['object']}: Dice {row['dice']:.3f}, {distances}, {measure} {change:+.1f}%."


def beats(result: Result) -> Iterator[str]:
    for row in result.beats.to_dict("records"):
        yield (
            f"Object {row['object']}, frames {row['end_diastole']} to {row['end_systole']}: "
            f"the area shrinks by {row['fractional_area_change_percent']:.0f}%; "
            f"single-plane ejection fraction {row['single_plane_ejection_fraction_percent']:.0f}%"
            f"{'' if row['complete'] else ', incomplete'}."
        )


def findings(result: Result, sizes: Iterable[str] | None = None) -> Iterator[str]:
    yield from volumes(result) if sizes is None else sizes
    lost = list(losses(result))
    yield from lost
    if not lost:
        for frame, obj in result.suggest():
            yield f"One more outline would help most on {_place(frame)}, for object {obj}."


def written(paths: Sequence[Path]) -> str:
    return f"Wrote to {paths[0].parent}: {', '.join(path.name for path in paths)}."


def settings(chosen: Settings) -> Iterator[str]:
    for name, value in chosen.model_dump(mode="json").items():
        yield f"{name}={json.dumps(value)}"
        yield textwrap.indent(textwrap.fill(type(chosen).model_fields[name].description or "", 96), "    ")


def with_range(row: Mapping[Any, Any], measure: str, unit: str, shown: str) -> str:
    """`unit` is as the row's columns spell it, and `shown` follows the number."""
    value, low, high = (number(row[f"{measure}{bound}_{unit}"]) for bound in ("", "_low", "_high"))
    return f"{value}{shown} (likely {low} to {high})"


def shown_unit(unit: str) -> str:
    """Of a volume."""
    return _UNITS.get(unit, unit.removesuffix("3") + "³")


def _place(frame: int | tuple[int, int]) -> str:
    return f"slice {frame[1]} at time {frame[0]}" if isinstance(frame, tuple) else f"frame {frame}"


def number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
