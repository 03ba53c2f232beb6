"""What the overview, the movie and the map show beside the outlines."""

import av
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import napari_contourtrack as ct
from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports import suited_formats
from napari_contourtrack.io.exports.chart import Chart
from napari_contourtrack.io.exports.graticule import Graticule
from napari_contourtrack.io.exports.track_map import annotate_apart
from tests.clouds import SHAPE, kelvin, on_map
from tests.discs import drawn, drifting

RED_AT_200_K = 0xDC, 0x1E, 0x1E


@pytest.fixture(scope="module")
def systems():
    return ct.cloud_systems(on_map(kelvin())[5:])


def test_a_chart_has_north_up_its_date_degrees_and_a_colour_bar(systems):
    chart, figure = Chart(systems._project, Window.whole(SHAPE)), Figure()
    chart.frame_axes(axes := figure.add_subplot())
    chart.draw_geography(axes, 0, 6)
    chart.add_colour_bar(figure, axes)
    assert chart.title(2, {}) == "2006-09-11 07:00 UTC"
    assert not (axes.yaxis_inverted() or axes.xaxis_inverted())  # the file's latitudes rise with its rows
    ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert (ticks["2°W"], ticks["0°"]) == pytest.approx((20, 40))
    assert figure.axes[1].get_ylabel() == "Brightness temperature (K)"


def test_the_movie_shows_cold_cloud_in_the_colours_of_the_window(systems, tmp_path):
    systems.export(tmp_path / "a.mp4")
    with av.open(tmp_path / "a.mp4") as movie:
        frames = [frame.to_ndarray(format="rgb24").astype(int) for frame in movie.decode(video=0)]
    red = [(np.abs(frame - RED_AT_200_K).max(axis=2) < 25).mean() for frame in frames]
    assert len(frames) == 3 and red[2] > 0.01 > red[1] > 0  # the colour bar has some too


def test_coasts_lie_where_they_do_on_earth():
    geo = GeoGrid(np.arange(-8, 4, 0.1)[None, None], np.arange(8, 2, -0.1)[None, :, None])
    coast = Graticule.of(geo, 0, Window.whole((60, 120)), (4, 4)).coasts
    cape_three_points = geo.from_lonlat(0, [(-2.09, 4.74)])
    assert np.nanmin(np.hypot(*(coast - cape_three_points).T)) < 0.5
    assert np.nanmax(coast[:, 0]) < 45  # the open sea


def test_labels_of_a_slow_track_do_not_collide():
    axes, points = Figure((5, 4)).add_subplot(), np.column_stack([np.linspace(0.3, 0.7, 6), np.full(6, 0.5)])
    annotate_apart(axes, [(f"5 Sep {hour:02}:00", point) for hour, point in enumerate(points)], points)
    axes.figure.canvas.draw()
    boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts]
    assert len(boxes) >= 3 and [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_a_microscope_s_overview_has_a_scale_bar_of_the_right_length(tmp_path):
    stack, truth = drifting(1, (48, 48))
    drawn(ct.Stack(stack // 2, (1, 0.5, 0.5), ("s", "um", "um")), truth).export(tmp_path / "a.png")
    picture = np.asarray(Image.open(tmp_path / "a.png"))
    longest = (picture[-20:] == 255).all(axis=2).sum(axis=1).max()
    assert longest / picture.shape[1] * 24 == pytest.approx(5, abs=0.1)


def test_only_formats_that_suit_the_data_are_offered(systems):
    stack, truth = drifting(1)
    results = systems, drawn(stack, truth, preset="slices"), drawn(stack, truth, preset="video")
    offered = [{known.name for known in suited_formats(each._project)} & {"NIfTI", "CF NetCDF"} for each in results]
    assert offered == [{"CF NetCDF"}, {"NIfTI"}, set()]
