"""Names and colours stay with their objects, and stay text."""

import csv
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import napari_contourtrack as ct
from napari_contourtrack.io.outlines import segmentation_legend
from napari_contourtrack.io.saved.project import load_project, save_project
from napari_contourtrack.model.legend import default_colour
from napari_contourtrack.model.project import RecordsInMemory
from napari_contourtrack.tracking.track import prepare
from tests.discs import drawn, drifting

STACK, TRUTH = drifting(4, objects=2)


def test_they_last_through_retracking_saving_and_a_store(tmp_path):
    result = ct.track(STACK, {0: TRUTH[0]}, names={2: " left\nlung "}, colours={1: "red"}, store=tmp_path / "store")
    result.retrack({3: TRUTH[3]}).save(tmp_path / "a.contourtrack")
    resumed = ct.track(STACK, {0: TRUTH[0]}, store=tmp_path / "other", names={2: "left lung"}, colours={1: (255, 0, 0)})
    copied = ct.track(STACK, result.keyframes)
    for each in result, ct.load(tmp_path / "a.contourtrack"), ct.load(tmp_path / "store"), resumed, copied:
        assert (each.names, each.colours) == ({2: "left lung"}, {1: "#ff0000", 2: default_colour(2)})
        assert each.table["name"][:2].tolist() == each.volumes["name"].tolist() == ["", "left lung"]
    plain = result.with_legend(names={2: None}, colours={1: None})
    assert plain.names == {} and not {"name", "colour"} & set(plain.table) and result.names


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"names": ["liver"]}, "by object"),
        ({"names": {1: 5}}, "is text"),
        ({"names": {1: "x" * 201}}, "limit is 200"),
        ({"names": {0: "air"}}, "background"),
        ({"names": {3: "liver"}}, "no object 3"),
        ({"colours": {1: "reddish"}}, "not a colour"),
        ({"colours": {1: (256, 0, 0)}}, "not a colour"),
        ({"colours": {1: (0.5, np.nan, 0)}}, "not a colour"),
    ],
)
def test_what_is_no_name_or_colour(options, cause):
    with pytest.raises(ct.ContourTrackError, match=cause):
        drawn(STACK, TRUTH).with_legend(**options)


@pytest.mark.parametrize("what", ["table", "volumes"])
def test_a_name_is_no_formula_in_a_csv(tmp_path, what):
    drawn(STACK, TRUTH, names={1: '=1+1, "ü"', 2: "a;@b"}).export(tmp_path / "a.csv", what=what)
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        assert {row["name"] for row in csv.DictReader(file)} == {'\'=1+1, "ü"', "a;'@b"}


def test_a_picture_has_the_colours_of_the_result(tmp_path):
    result = drawn(STACK, TRUTH * 7, colours={7: "#102030"})
    result.export(tmp_path / "a.png")
    shown = {"#" + bytes(colour).hex() for _, colour in Image.open(tmp_path / "a.png").getcolors(2**20)}
    assert {"#102030", default_colour(14)} == set(result.colours.values()) <= shown


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("second", [300, 2**63 - 1])
@pytest.mark.parametrize(
    "name",
    ["a.tif", "a.ome.tif", "a.nii.gz", "a.nrrd", "a.seg.nrrd", "a.zarr", "a.zip", "a.geojson", "a.json", "a.pngs"],
)
def test_ids_names_and_colours_come_back_from_every_export(tmp_path, name, second):
    labels, names = np.where(TRUTH == 2, second, TRUTH.astype(np.int64)), {second: '../<b>肝 "a\\n": =1 & é'}
    result = drawn(STACK, labels, names=names, colours={1: "#102030"})
    result.export(tmp_path / name)
    outlines = ct.read_outlines(tmp_path / name, ct.Stack(STACK))
    assert (outlines.names, outlines.colours) == (names, {1: "#102030"})
    again = ct.track(STACK, outlines)
    np.testing.assert_array_equal(again.labels, labels)
    assert (again.names, again.colours) == (result.names, result.colours)
    assert name == "a.zip" or name.endswith("json") or segmentation_legend(tmp_path / name).names == names


@pytest.mark.parametrize("keyframes", [{0: TRUTH[0]}, {}])
def test_work_is_saved_before_anything_is_tracked(tmp_path, keyframes):
    project = replace(prepare(STACK, {0: TRUTH[0]}, spacing=(1, 1, 1))[0], view={"rotate": np.eye(3)})
    save_project(project if keyframes else replace(project, keyframes={}, records=RecordsInMemory()), tmp_path / "a")
    np.testing.assert_array_equal(load_project(tmp_path / "a").view["rotate"], np.eye(3))
    result = ct.load(tmp_path / "a")
    assert len(result.volumes) == 2 * len(keyframes) and not result.labels[1:].any().compute()
    finished = result.retrack({} if keyframes else {0: TRUTH[0]})
    np.testing.assert_array_equal(finished.labels, ct.track(STACK, {0: TRUTH[0]}).labels)


@pytest.mark.parametrize("obj", [2**31, 2**63 - 1])
def test_a_large_id_costs_no_memory(tmp_path, obj):
    def work(obj):
        result = ct.track(STACK, {0: (TRUTH[0] == 1) * np.uint64(obj)}, names={obj: "nucleus"})
        result.save(tmp_path / f"{obj}.contourtrack")
        again = ct.load(tmp_path / f"{obj}.contourtrack")
        assert again.labels.max().compute() == obj and again.table["object"][0] == obj and again.suggest()[0][1] == obj
        again.export(tmp_path / f"{obj}.png")

    work(1)  # whatever is imported or compiled when first used
    tracemalloc.start()
    try:
        work(obj)
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()


def test_an_id_beyond_63_bits_is_refused():
    with pytest.raises(ct.ContourTrackError, match="9,223,372,036,854,775,807"):
        ct.track(STACK, {0: (TRUTH[0] == 1) * np.uint64(2**63)})


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("tracked", "painted"), [(0, 1), (0, 2), (1, 0), (2, 1)])
def test_a_plane_painted_in_a_side_view_is_told_with_its_axis(tracked, painted):
    ball = np.linalg.norm(np.indices((16, 16, 16)) - 8, axis=0) < 6
    plane = ball & (np.indices(ball.shape)[painted] == 8)

    def track(axis):
        keyframes = {t: image for t, image in enumerate(np.moveaxis(plane, axis, 0)) if image.any()}
        return ct.track(100 * ball, keyframes, axis=axis)

    with pytest.raises(UserWarning, match=f"side view.*axis={painted}"):
        track(tracked)
    assert list(track(painted).keyframes) == [8]
