"""A picture of storms' tracks on one of their frames, with coasts and a grid."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports.chart import CIRCLE, Chart, outlined
from napari_contourtrack.io.exports.graticule import broken_at_jumps
from napari_contourtrack.io.saved.pixels import MissingPixels
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.model.project import Project

_MOST_CIRCLES, _MOST_DATES, _MOST_NAMED = 12, 6, 4
_INCHES, _MOST_TRIED = 8.0, 60
_AWAY_POINTS = 16, 34, 56  # from its place, where a label is tried
_APART_POINTS = 24  # of two places that are nearer, only one is labelled

Label = tuple[str, np.ndarray]


def draw_map(track: pd.DataFrame, project: Project, draft: Path) -> None:
    frame, geo = _background(track), project.stack.geo
    assert geo is not None
    points = geo.from_lonlat(frame, track[["lon", "lat"]].to_numpy())
    chart = Chart(project, _view(project, frame, points, track.get("centre_error", 0)))
    figure = Figure((_INCHES + 1.6, min(_INCHES / chart.aspect, _INCHES) + 1.3), 150)
    figure.set_layout_engine("compressed", h_pad=0.12)
    axes = figure.add_subplot()
    chart.frame_axes(axes)
    if not isinstance(project.stack.data, MissingPixels):
        chart.draw_image(axes, np.asarray(project.stack.data[(frame, *chart.seen.slices)])).set_alpha(0.8)
        chart.add_colour_bar(figure, axes)
    chart.draw_geography(axes, frame, _INCHES)
    what = "Centre, with circles that hold it nine times in ten" if "centre_error" in track else "Centroids"
    axes.set_title(f"{what}. Image of {chart.title(frame, {})}", fontsize=10)

    few, labels, lines = track["track_id"].nunique() <= _MOST_NAMED, list[Label](), list[Any]()
    longest_first = sorted(track.groupby("track_id").indices.items(), key=lambda each: -len(each[1]))
    for obj, rows in longest_first:
        own, path = track.iloc[rows], points[rows]
        lines.append(_draw_track(chart, axes, obj, path, own.get("centre_error")))
        if "best_lon" in own and len(best := own.dropna(subset="best_lon")):
            best_path = geo.from_lonlat(frame, best[["best_lon", "best_lat"]].to_numpy())
            lines.append(_draw_best_track(chart, axes, best_path, best))
        if few:
            labels += [(_when(own.iloc[k]), chart.xy(path[k])) for k in _spread(len(own), _MOST_DATES)]
        elif len(own) > 1:
            labels.append((project.legend.names.get(obj, str(obj)), chart.xy(path[0])))
    if few:
        legend = figure.legend(lines, [line.get_label() for line in lines], loc="outside lower center", ncols=2)
        for text in legend.get_texts():
            text.set_parse_math(False)  # names are the user's
    annotate_apart(axes, labels[:_MOST_TRIED], np.vstack([line.get_xydata() for line in lines]))
    figure.savefig(draft, format="png")


def _draw_track(chart: Chart, axes: Any, obj: int, path: np.ndarray, errors: pd.Series | None) -> Any:
    """Returns its line."""
    legend = chart.project.legend
    if errors is not None:
        circles = [chart.xy(path[k] + errors.iloc[k] * CIRCLE) for k in _spread(len(path), _MOST_CIRCLES)]
        axes.add_collection(
            PolyCollection(circles, facecolors=legend.colour(obj), edgecolors="white", linewidths=0.8, alpha=0.18)
        )
    style = {"color": legend.colour(obj), "markersize": 4, "label": legend.title(obj), "zorder": 4}
    return axes.plot(*chart.xy(broken_at_jumps(path, chart.window)).T, ".-", **style, **outlined(3, "white"))[0]


def _draw_best_track(chart: Chart, axes: Any, path: np.ndarray, rows: pd.DataFrame) -> Any:
    text = f"Best track of {rows['best_name'].iloc[0]}, {rows['best_distance_km'].mean():.0f} km off on average"
    line = chart.xy(broken_at_jumps(path, chart.window))
    return axes.plot(*line.T, "k--", linewidth=1, label=text, zorder=5, **outlined(2.2, "white"))[0]


def annotate_apart(axes: Any, labels: list[Label], avoided: np.ndarray) -> None:
    """Each label goes where it covers no other and none of these points. One that finds no room is left out."""
    canvas = FigureCanvasAgg(axes.figure)
    axes.figure.draw_without_rendering()
    axes.figure.set_layout_engine("none")
    renderer, taken, dots = canvas.get_renderer(), list[Any](), axes.transData.transform(avoided)
    line = {"arrowstyle": "-", "color": "white", "linewidth": 0.7, "shrinkA": 0, **outlined(1.5)}
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0, "alpha": 0.9}
    labelled: list[np.ndarray] = []
    for text, point in labels:
        dot = axes.transData.transform(point)
        if any(np.hypot(*dot - other) < _APART_POINTS * axes.figure.dpi / 72 for other in labelled):
            continue
        style = {"size": 8, "ha": "center", "va": "center", "zorder": 6, "parse_math": False, "bbox": box}
        note = axes.annotate(text, point, (0, 0), textcoords="offset points", **style)
        half = note.get_window_extent(renderer).size * 36 / axes.figure.dpi
        note.remove()
        for away, turn in product(_AWAY_POINTS, CIRCLE[:-1:6]):
            offset = turn * (half + away)
            middle = dot + offset * axes.figure.dpi / 72
            reach = (half + 3) * axes.figure.dpi / 72
            inside = axes.bbox.contains(*middle - reach) and axes.bbox.contains(*middle + reach)
            covers = (np.abs(dots - middle) < reach).all(axis=1).any()
            if inside and not covers and not any((np.abs(middle - at) < reach + own).all() for at, own in taken):
                axes.annotate(text, point, offset, textcoords="offset points", arrowprops=line, **style)
                taken.append((middle, reach))
                labelled.append(dot)
                break


def _background(track: pd.DataFrame) -> int:
    """The frame on which the outlines are largest."""
    area = next(name for name in track if name.startswith("area"))
    return int(track.groupby("frame")[area].sum().idxmax())


def _view(project: Project, frame: int, points: np.ndarray, errors: Any) -> Window:
    """Around the tracks and the frame's outlines, and beyond the frame only as far as the tracks go."""
    reach = np.reshape(np.asarray(errors), (-1, 1))
    corners = np.vstack([points - reach, points + reach])
    box = tracks = Window.around(corners[np.isfinite(corners).all(axis=1)]).grown(2)
    for record in project.records[frame].values():
        box |= bounds(record.outline) if record.outline else box
    return box.grown(0.6 * max(box.shape)) & (Window.whole(project.shape[1:]) | tracks)


def _when(row: pd.Series) -> str:
    return f"{row['time'].day} {row['time']:%b %H:%M}" if "time" in row else f"frame {row['frame']}"


def _spread(count: int, most: int) -> list[int]:
    """Evenly, with both ends first."""
    chosen = np.linspace(0, count - 1, most).round().astype(int).tolist()
    return list(dict.fromkeys([chosen[0], chosen[-1], *chosen]))
