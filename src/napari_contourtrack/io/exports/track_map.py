"""A picture of storms' tracks on a grid of latitude and longitude."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from napari_contourtrack.geo.geogrid import EARTH_RADIUS_KM
from napari_contourtrack.model.project import Project

_KM_PER_DEGREE = np.radians(EARTH_RADIUS_KM)
_MOST_CIRCLES, _MOST_DATES = 60, 5


def draw_map(track: pd.DataFrame, project: Project, draft: Path) -> None:
    figure = Figure((8, 6), 150, layout="constrained")
    axes, reference = figure.add_subplot(), float(track["lon"].iloc[0])
    for obj, own in track.groupby("track_id"):
        _draw_storm(axes, own, reference, project.legend.colour(obj), project.legend.title(obj))
    axes.set_aspect(1 / max(np.cos(np.radians(track["lat"].mean())), 0.1), "datalim")
    axes.margins(0.12)
    axes.xaxis.set_major_formatter(lambda value, _: _degrees((value + 180) % 360 - 180, "EW"))
    axes.yaxis.set_major_formatter(lambda value, _: _degrees(value, "NS"))
    axes.grid(color="0.85")
    axes.set_axisbelow(True)
    axes.set_title("Centre of circulation, with the circles that hold it nine times in ten", fontsize=10)
    for text in axes.legend(axes.lines, [str(line.get_label()) for line in axes.lines]).get_texts():
        text.set_parse_math(False)  # names are the user's
    figure.savefig(draft, format="png")


def _draw_storm(axes: Any, own: pd.DataFrame, reference: float, colour: str, title: str) -> None:
    east, north = _unbroken(own["lon"].to_numpy(), reference), own["lat"].to_numpy()
    axes.plot(east, north, ".-", color=colour, markersize=4, label=title)
    for k in _spread(len(own), _MOST_CIRCLES):
        height = 2 * own["error_km"].iloc[k] / _KM_PER_DEGREE
        width = height / np.cos(np.radians(north[k]))
        axes.add_patch(Ellipse((east[k], north[k]), width, height, color=colour, alpha=0.13))
    for k in _spread(len(own), _MOST_DATES):
        text = f"{own['time'].iloc[k]:%Y-%m-%d %H:%M}" if "time" in own else f"frame {own['frame'].iloc[k]}"
        axes.annotate(
            text, (east[k], north[k]), (10, 10), textcoords="offset points", size=7, arrowprops={"arrowstyle": "-"}
        )
    if "best_lon" in own:
        best, label = own.dropna(subset="best_lon"), f"Best track of {own['best_name'].iloc[0]}"
        label += f", {best['best_distance_km'].mean():.0f} km off on average"
        axes.plot(_unbroken(best["best_lon"].to_numpy(), reference), best["best_lat"], "k--", linewidth=1, label=label)


def _unbroken(longitudes: np.ndarray, reference: float) -> np.ndarray:
    return np.unwrap([reference, *longitudes], period=360)[1:]


def _spread(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def _degrees(value: float, sides: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°{sides[int(value < 0)] if abs(value) not in (0, 180) else ''}"
