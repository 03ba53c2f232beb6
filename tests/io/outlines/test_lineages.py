"""A Cell Tracking Challenge folder and a GEFF open with their lineage."""

import numpy as np
import pytest
import tifffile
import zarr

import napari_contourtrack as ct
from tests.linking.scenes import dividing, filmed, lineage, walk

# Cell 3 enters late, and cell 9 dies early.
STACK, TRUTH = filmed(dividing(8, 4) | {9: walk((50, 76), range(3)), 3: walk((20, 80), range(5, 8))}, 8)
LINEAGE = [[3, 0, 5, 7], [5, 0, 0, 3], [7, 0, 0, 7], [9, 0, 0, 2], [11, 5, 4, 7], [12, 5, 4, 7]]
ROWS = "".join(f"{obj} {first} {last} {parent}\n" for obj, parent, first, last in LINEAGE)


def _folder(tmp_path, text, image="mask", name="res_track.txt", encoding="utf-8"):
    (folder := tmp_path / "01_RES").mkdir()
    for frame, labels in enumerate(TRUTH):
        tifffile.imwrite(folder / f"{image}{frame:03}.tif", labels.astype(np.uint16))
    (folder / name).write_bytes(text.encode(encoding))
    return folder


def _opened(path, stack=STACK):
    return ct.track(stack, ct.read_outlines(path, stack), preset="cells")


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (ROWS, {}),
        (ROWS, {"image": "man_track", "name": "man_track.txt"}),
        (ROWS.replace(" ", "\t").replace("\n", "\r\n") + "\r\n", {"encoding": "utf-16"}),
    ],
)
def test_a_challenge_folder_keeps_its_lives_and_mothers(tmp_path, text, more):
    result = _opened(_folder(tmp_path, text, **more))
    assert lineage(result) == LINEAGE
    np.testing.assert_array_equal(result.labels, TRUTH)


@pytest.mark.parametrize(
    ("text", "message"),
    [("5 0 3\n", "Line 1 of res_track.txt has 3"), ("5 0 x 0\n", "last frame"), ("5 0 3 0\n", "lacks the label 3, 7")],
)
def test_a_wrong_track_file_is_refused(tmp_path, text, message):
    with pytest.raises(ct.ContourTrackError, match=message):
        ct.read_outlines(_folder(tmp_path, text), STACK)


@pytest.mark.parametrize("name", ["again_RES", "again.geff"])
def test_our_own_exports_open_as_they_were(tmp_path, name):
    outlines = ct.read_outlines(_folder(tmp_path, ROWS), STACK)
    outlines[3][7] = None
    result = ct.track(STACK, outlines, preset="cells", names={5: "mother"})
    result.export(tmp_path / name)
    again = _opened(tmp_path / name)
    assert lineage(again) == LINEAGE and again.names[5] == "mother"
    np.testing.assert_array_equal(again.labels, result.labels)


def test_a_geff_of_spheres_in_micrometres_gives_circles(tmp_path):
    nodes = {"t": [0, 1, 2, 2], "x": [15.0, 15, 13, 20], "y": [11.0] * 4, "r": [4.0, 4, 3, 3]}
    axes = [{"name": "t", "type": "time"}, *({"name": k, "type": "space", "unit": "micrometer"} for k in "xy")]
    group = zarr.create_group(tmp_path / "a.geff", attributes={"geff": {"axes": axes, "sphere": "r"}})
    group.create_array("nodes/ids", data=np.array([40, 30, 20, 10]))
    group.create_array("edges/ids", data=np.array([[40, 30], [30, 20], [30, 10]]))
    for name, values in nodes.items():
        group.create_array(f"nodes/props/{name}/values", data=np.array(values))
    with pytest.warns(UserWarning, match="circles"):
        result = _opened(tmp_path / "a.geff", ct.Stack(STACK, (1, 0.5, 0.5), ("s", "µm", "µm")))
    assert lineage(result) == [[1, 0, 0, 1], [2, 1, 2, 2], [3, 1, 2, 2]]
    assert np.asarray(result.labels)[2, 22, [26, 40]].tolist() == [2, 3]
    with pytest.raises(ct.ContourTrackError, match="no pixel size"):
        ct.read_outlines(tmp_path / "a.geff", STACK)
