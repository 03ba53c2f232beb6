"""ImageJ ROIs, GeoJSON and napari's shapes CSV."""

import csv
import json

import numpy as np
import pytest
import roifile
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from roifile import ROI_TYPE, ImagejRoi

from napari_contourtrack import ContourTrackError, Outline, Stack, read_outlines
from napari_contourtrack.axes.coordinates import stack_from_xarray
from napari_contourtrack.io.outlines import shapes
from napari_contourtrack.model import outline

pytestmark = pytest.mark.filterwarnings("ignore:Objects overlap")

SIZE = (40, 50)
STACK = Stack(np.zeros((6, *SIZE), np.uint8))
SQUARE = np.array([(4.5, 9.5), (4.5, 29.5), (24.5, 29.5), (24.5, 9.5)])
HOLE = np.array([(9.5, 14.5), (9.5, 19.5), (14.5, 19.5), (14.5, 14.5)])

quick = settings(
    max_examples=40, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
vertices = st.tuples(st.integers(0, 39 * 8), st.integers(0, 49 * 8))
polygons = st.lists(vertices, min_size=3, max_size=12, unique=True).map(lambda ring: np.array(ring) / 8)
drawings = st.dictionaries(st.tuples(st.integers(0, 5), st.integers(1, 300)), polygons, min_size=1, max_size=4)


def write_csv(path, drawing, delimiter=",", decimal=".", encoding="utf-8"):
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerow(["index", "shape-type", "vertex-index", "axis-0", "axis-1", "axis-2", "object"])
        for index, ((frame, obj), ring) in enumerate(drawing.items()):
            for number, point in enumerate(ring):
                cells = [index, "polygon", number, float(frame), *point, obj]
                writer.writerow([str(cell).replace(".", decimal) for cell in cells])


def feature(kind, coordinates, **properties):
    geometry = kind and {"type": kind, "coordinates": np.asarray(coordinates).tolist()}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def write_features(path, features, **members):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | members))
    return path


def xy(ring):
    return np.vstack([ring, ring[:1]])[:, ::-1] + 0.5


def write_geojson(path, drawing):
    write_features(path, [feature("Polygon", [xy(ring)], frame=f, object=obj) for (f, obj), ring in drawing.items()])


def write_rois(path, drawing):
    rois = [ImagejRoi.frompoints(xy(ring), name=f"{f} object-{obj}", position=f) for (f, obj), ring in drawing.items()]
    roifile.roiwrite(path, rois[0] if path.suffix == ".roi" else rois, mode="w")


WRITERS = {"a.csv": write_csv, "a.GeoJSON": write_geojson, "a.zip": write_rois}


def flat(outlines):
    return {(frame, obj): each for frame, objects in outlines.items() for obj, each in objects.items()}


def as_outlines(drawing):
    return {key: Outline.from_polygon(ring) for key, ring in drawing.items()}


@pytest.mark.parametrize("name", WRITERS)
@quick
@given(drawing=drawings)
def test_any_drawing_comes_back_exactly(tmp_path, name, drawing):
    WRITERS[name](tmp_path / name, drawing)
    assert flat(read_outlines(tmp_path / name, STACK)) == as_outlines(drawing)


@quick
@given(drawings, st.sampled_from(",;\t"), st.sampled_from(".,"), st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]))
def test_any_spreadsheets_csv_comes_back_exactly(tmp_path, drawing, delimiter, decimal, encoding):
    write_csv(tmp_path / "a.csv", drawing, delimiter, decimal, encoding)
    assert flat(read_outlines(tmp_path / "a.csv", STACK)) == as_outlines(drawing)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*WRITERS, "a.roi"])
@settings(quick, max_examples=120)
@given(place=st.floats(0, 1), removed=st.sampled_from([0, 1, 4, 10_000]), added=st.binary(max_size=4))
def test_any_damage_gives_outlines_or_one_clear_line(tmp_path, name, place, removed, added):
    WRITERS.get(name, write_rois)(tmp_path / name, {(2, 1): SQUARE})
    content = (tmp_path / name).read_bytes()
    start = int(place * len(content))
    (tmp_path / name).write_bytes(content[:start] + added + content[start + removed :])
    try:
        outlines = read_outlines(tmp_path / name, STACK)
    except ContourTrackError as error:
        assert name in str(error)
        assert "\n" not in str(error)
    else:
        assert all(
            0 <= frame < 6 and obj > 0 and isinstance(each, Outline) for (frame, obj), each in flat(outlines).items()
        )


@pytest.mark.parametrize("name", WRITERS)
def test_misplaced_and_oversized_outlines_are_refused(tmp_path, monkeypatch, name):
    for drawing, cause in (({(6, 1): SQUARE}, "frames 0 to 5"), ({(0, 1): SQUARE + 100}, "outside the frame")):
        WRITERS[name](tmp_path / name, drawing)
        with pytest.raises(ContourTrackError, match=cause):
            read_outlines(tmp_path / name, STACK)
    for module, limit in ((outline, "MAX_VERTICES"), (shapes, "MAX_FILE_BYTES")):
        WRITERS[name](tmp_path / name, {(0, 1): SQUARE})
        monkeypatch.setattr(module, limit, 3)
        with pytest.raises(ContourTrackError, match=r"(vertices|outlines); the limit is 3\."):
            read_outlines(tmp_path / name, STACK)


def test_what_napari_itself_saves(tmp_path):
    from napari_builtins.io import napari_write_shapes

    data = [np.insert(SQUARE, 0, frame, axis=1) for frame in range(4)]
    napari_write_shapes(str(tmp_path / "a.csv"), data, {"shape_type": ["polygon", "rectangle", "ellipse", "path"]})
    outlines = read_outlines(tmp_path / "a.csv", STACK)
    assert outlines[0] == outlines[1] == {1: Outline.from_polygon(SQUARE)}
    assert outlines[2][1].to_mask(SIZE).sum() == pytest.approx(np.pi * 100, rel=0.02)
    assert outlines[3][1] == Outline.from_curve(SQUARE)
    with pytest.raises(ContourTrackError, match="does not lie in one frame"):
        read_outlines(tmp_path / "a.csv", STACK.along(1))


def test_a_csv_that_was_sorted_titled_or_mangled(tmp_path):
    write_csv(tmp_path / "a.csv", {(2, 1): SQUARE}, ";", ",")
    header, *rows = (tmp_path / "a.csv").read_text().splitlines()
    (tmp_path / "a.csv").write_text("\n".join(["sep=;", "My outlines", header, ";;;;;;", *rows[::-1]]))
    assert read_outlines(tmp_path / "a.csv", STACK) == {2: {1: Outline.from_polygon(SQUARE)}}
    for lines, cause in ((rows[1:], "vertices missing"), ([rows[0].replace("4,5", "4.512.345"), *rows[1:]], "line 2")):
        (tmp_path / "a.csv").write_text("\n".join([header, *lines]))
        with pytest.raises(ContourTrackError, match=cause):
            read_outlines(tmp_path / "a.csv", STACK)


def test_imagejs_rectangles_ovals_and_composites(tmp_path):
    box = {"left": 10, "top": 5, "right": 30, "bottom": 25}
    path = [value for ring in (SQUARE, HOLE) for k, point in enumerate(xy(ring)) for value in (min(k, 1), *point)]
    composite = {"shape_roi_size": len(path), "multi_coordinates": np.array(path, np.float32)}
    rois = [
        ImagejRoi(roitype=ROI_TYPE.RECT, name="0001-0015-0020", **box),
        ImagejRoi(roitype=ROI_TYPE.OVAL, name="b", z_position=1, t_position=2, group=7, **box),
        ImagejRoi(roitype=ROI_TYPE.RECT, name="object 1", position=3, **composite, **box),
        ImagejRoi(roitype=ROI_TYPE.RECT, name="rounded object 1", position=4, rounded_rect_arc_size=20, **box),
        ImagejRoi(roitype=ROI_TYPE.LINE, name="line object 1", position=5, x1=3, y1=7, x2=5, y2=7, **box),
    ]
    roifile.roiwrite(tmp_path / "a.zip", rois)
    masks = {key: each.to_mask(SIZE) for key, each in flat(read_outlines(tmp_path / "a.zip", STACK)).items()}
    assert np.argwhere(masks[0, 8])[[0, -1]].tolist() == [[5, 10], [24, 29]]
    assert masks[1, 7].sum() == masks[3, 1].sum() == pytest.approx(np.pi * 100, rel=0.02)
    assert masks[2, 1].sum() == 400 - 25
    assert np.argwhere(masks[4, 1]).tolist() == [[7, 3], [7, 4], [7, 5]]


def test_several_shapes_make_holes_unions_or_objects(tmp_path):
    def read(*features):
        return read_outlines(write_features(tmp_path / "a.json", features), STACK, frame=1)[1]

    square = feature("Polygon", [xy(SQUARE)], object=4)
    assert read(square, feature("Polygon", [xy(HOLE)], object="4"))[4] == Outline([SQUARE, HOLE])
    assert read(square, feature("Polygon", [xy(SQUARE + (0, 10))], object=4.0))[4].to_mask(SIZE).sum() == 600
    assert read(square, feature(None, None, object=2))[2] is None
    assert list(read(feature("Polygon", [xy(SQUARE)]), feature("LineString", xy(HOLE)))) == [1, 2]


def test_geojson_in_longitude_and_latitude(tmp_path):
    times = np.datetime64("2020-09-01T00", "s") + np.arange(6) * np.timedelta64(1, "h")
    stack = stack_from_xarray(
        xr.DataArray(STACK.data, {"time": times, "lat": 20 - np.arange(40) / 2, "lon": 170 + np.arange(50)})
    )
    places = np.column_stack([(350 + SQUARE[:, 1]) % 360 - 180, 20 - SQUARE[:, 0] / 2])
    path = write_features(tmp_path / "a.geojson", [feature("Polygon", [places], time="2020-09-01T05:00+02:00")])
    assert read_outlines(path, stack)[3][1].rings[0] == pytest.approx(SQUARE)
    in_pixels = [feature("Polygon", [xy(SQUARE)], frame=0)]
    assert read_outlines(write_features(path, in_pixels, coordinate_units="pixel"), stack) == {
        0: {1: Outline([SQUARE])}
    }
    with pytest.raises(ContourTrackError, match="If it is in pixels"):
        read_outlines(write_features(path, in_pixels), stack)
    with pytest.raises(ContourTrackError, match="which the stack lacks"):
        read_outlines(write_features(path, in_pixels, coordinate_units="degree"), STACK)
