"""COCO, labelme and folders of indexed PNGs, both ways, against pycocotools and Pillow."""

import base64
import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image
from pycocotools import mask as coco_mask
from pycocotools.coco import COCO

import napari_contourtrack as ct
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.outlines import rle
from tests.discs import disc, drawn, drifting
from tests.io.outlines.painting import painted

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:__array__ implementation")

STACK, TRUTH = drifting(5, objects=2)
TRUTH[:, 22:25, 20:23] = 0  # a hole in the first
SIZE = STACK.shape[1:]


@pytest.fixture
def frames(tmp_path):
    (tmp_path / "frames").mkdir()
    for number, frame in enumerate(STACK):
        Image.fromarray(frame).save(tmp_path / f"frames/img{10 * number + 10}.png")
    return ct.open_stack(tmp_path / "frames")


def square(left, top=10, side=10):
    return [left, top, left + side, top, left + side, top + side, left, top + side]


def write_coco(path, annotations, names=("img20.jpg", "img40.jpg"), **more):
    images = [{"id": 7 + k, "file_name": name, "height": SIZE[0], "width": SIZE[1]} for k, name in enumerate(names)]
    categories = [{"id": 1, "name": "cat", "color": [1, 2, 3]}, {"id": 2, "name": "dog"}]
    annotations = [{"id": k, "image_id": 7, "category_id": 1} | each for k, each in enumerate(annotations)]
    path.write_text(json.dumps({"images": images, "categories": categories, "annotations": annotations} | more))
    return path


def write_labelme(path, *shapes, **more):
    shapes = [
        {"label": label, "shape_type": kind, "points": np.reshape(points, (-1, 2)).tolist(), "group_id": None} | rest
        for label, kind, points, rest in ((*shape, {})[:4] for shape in shapes)
    ]
    head = {"version": "5.5.0", "imagePath": f"..\\{path.stem}.png", "imageHeight": SIZE[0], "imageWidth": SIZE[1]}
    path.write_text(json.dumps(head | {"shapes": shapes} | more, ensure_ascii=False), "utf-8")
    return path


def areas(outlines):
    return {(t, obj): each.to_mask(SIZE).sum() for t, objects in outlines.items() for obj, each in objects.items()}


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=70)))
def test_the_run_length_code_is_that_of_pycocotools(mask):
    text, box = coco_mask.encode(np.asfortranarray(mask, np.uint8))["counts"].decode(), Window.of_mask(mask)
    assert rle.encode(box, mask[box.slices], mask.shape) == text
    (window, part), back = rle.decode(text, mask.shape), np.zeros_like(mask)
    back[window.slices] = part
    np.testing.assert_array_equal(back, mask)


@pytest.mark.parametrize("what", ["labels", "outlines"])
def test_pycocotools_reads_our_coco(tmp_path, frames, what):
    drawn(frames, TRUTH, names={2: "cell"}).export(tmp_path / "out.json", what=what)
    coco, labels = COCO(str(tmp_path / "out.json")), np.zeros_like(TRUTH)
    assert [image["file_name"] for image in coco.imgs.values()] == [f"img{k}0.png" for k in range(1, 6)]
    for each in coco.anns.values():
        mask = coco.annToMask(each).astype(bool)
        labels[each["image_id"] - 1][mask] = each["track_id"]
        assert coco.cats[each["category_id"]]["name"] == {1: "object", 2: "cell"}[each["track_id"]]
        assert (each["area"], each["bbox"]) == (mask.sum(), coco_mask.toBbox(coco.annToRLE(each)).tolist())
    np.testing.assert_array_equal(labels, TRUTH)
    assert any(isinstance(each["segmentation"], list) for each in coco.anns.values()) == (what == "outlines")


def test_coco_with_polygons_and_both_kinds_of_runs(tmp_path, frames):
    mask = np.asfortranarray(disc(SIZE, 30, 50, 5), np.uint8)
    runs = np.diff(np.flatnonzero(np.diff(mask.T.ravel(), prepend=1, append=1))).tolist()
    packed = {"size": SIZE, "counts": coco_mask.encode(mask)["counts"].decode()}
    path = write_coco(
        tmp_path / "a.json",
        [
            {"segmentation": [square(5), square(7, 12, 3), square(30), [1, 1, 2, 2]]},
            {"segmentation": packed, "category_id": 2},
            {"segmentation": {"size": SIZE, "counts": runs}, "category_id": 2, "image_id": 8, "iscrowd": 1},
        ],
    )
    outlines = ct.read_outlines(path, frames)
    assert areas(outlines) == {(1, 1): 200, (1, 2): mask.sum(), (3, 2): mask.sum()}
    assert np.argwhere(outlines[1][1].to_mask(SIZE))[0].tolist() == [10, 5]
    np.testing.assert_array_equal(outlines[3][2].to_mask(SIZE), mask)
    assert (outlines.names, outlines.colours) == ({1: "cat", 2: "dog"}, {1: "#010203"})


@pytest.mark.parametrize(("tracks", "objects"), [((5, 9), (5, 9)), ((0, 1), (1, 2)), (("a", "b"), (1, 2))])
def test_coco_tracks_tell_objects_of_one_category_apart(tmp_path, frames, tracks, objects):
    placed = [(7, 0, 4), (7, 1, 5), (8, 1, 6), (8, 0, 7)]
    annotations = [
        {"image_id": image, "attributes": {"track_id": tracks[k]}, "segmentation": [square(20 * k, 10, side)]}
        for image, k, side in placed
    ]
    first, second = objects
    found = areas(ct.read_outlines(write_coco(tmp_path / "a.json", annotations), frames))
    assert found == {(1, first): 16, (1, second): 25, (3, second): 36, (3, first): 49}


def test_coco_images_find_their_frames(tmp_path, frames):
    def frame_of(names, stack, **options):
        path = write_coco(tmp_path / "a.json", [{"segmentation": [square(5)]}], names)
        return next(iter(ct.read_outlines(path, stack, **options)))

    video = ct.Stack(STACK)
    assert frame_of(["b3.png", "b0.png"], video) == frame_of(["b4.png", "b5.png"], video) == 3
    assert frame_of(["frame_000002.PNG", "frame_000003.PNG"], video) == frame_of(["x.png"], video, frame=2) == 2
    with pytest.warns(UserWarning, match="count from 0"):
        assert frame_of(["b2.png", "b3.png"], video) == 2
    with pytest.warns(UserWarning, match=r"Left out.*other/img20"):
        assert frame_of(["frames/img20.png", "other/img20.png"], frames) == 1
    for names, cause in (["a.png", "b.png"], "not named like"), (["a/1.png", "b/1.png"], "several sequences"):
        with pytest.raises(ct.ContourTrackError, match=cause):
            frame_of(names, frames)


@pytest.mark.parametrize(
    ("annotation", "cause"),
    [
        ({"bbox": [1, 2, 3, 4]}, "boxes but no outlines"),
        ({"segmentation": [square(5)[:-1]]}, "lacks its y"),
        ({"segmentation": [square(5)], "image_id": 1}, "does not list"),
        ({"segmentation": [square(500)]}, "outside the frame"),
        ({"segmentation": {"size": [10**6, 10**6], "counts": [0, 10**12]}}, "the frames have 48×64"),
        ({"segmentation": {"size": SIZE, "counts": [5, 5]}}, "do not add up"),
        ({"segmentation": {"size": SIZE, "counts": "o" * 100}}, "run-length code"),
    ],
)
def test_what_is_wrong_with_a_coco_file(tmp_path, frames, annotation, cause):
    with pytest.raises(ct.ContourTrackError, match=cause):
        ct.read_outlines(write_coco(tmp_path / "a.json", [annotation]), frames)


def test_labelme_files_among_the_frames(tmp_path, frames):
    Image.fromarray(np.tri(4, 6, dtype=np.uint8)).save(picture := io.BytesIO(), "PNG")
    mask = {"mask": base64.b64encode(picture.getvalue()).decode()}
    grouped = [("猫", "polygon", points, {"group_id": 0}) for points in (square(5), square(7, 12, 3), square(20))]
    write_labelme(tmp_path / "frames/img20.json", *grouped, ("dog", "rectangle", [50, 40, 45, 30]))
    write_labelme(tmp_path / "frames/img50.json", ("dog", "mask", [30, 20, 35, 23], mask), grouped[0])
    write_labelme(
        tmp_path / "frames/img10.json", ("dog", "circle", [30, 20, 36, 28]), ("whisker", "line", [1, 1, 9, 1])
    )
    outlines = ct.read_outlines(tmp_path / "frames", frames)
    assert outlines.names == {1: "dog", 2: "whisker", 3: "猫"} and not outlines[0].pop(2).closed
    assert areas(outlines) == {(0, 1): pytest.approx(314, abs=3), (1, 1): 50, (1, 3): 200, (4, 1): 10, (4, 3): 100}
    assert np.argwhere(outlines[4][1].to_mask(SIZE))[[0, -1]].tolist() == [[20, 30], [23, 33]]
    assert list(ct.read_outlines(tmp_path / "frames/img[25]0.json", frames)) == [1, 4]
    assert list(ct.read_outlines(tmp_path / "frames/img50.json", frames)) == [4]
    assert list(ct.read_outlines(tmp_path / "frames/img50.json", frames, frame=2)) == [2]
    (tmp_path / "frames/img30.json").write_text('{"version": "5.5.0", "shapes": [')
    with pytest.raises(ct.ContourTrackError, match=r"img30\.json is not valid JSON at line 1"):
        ct.read_outlines(tmp_path / "frames", frames)


def test_labelme_in_a_code_page_or_of_another_size(tmp_path):
    path = write_labelme(tmp_path / "a.json", ("Läsion", "polygon", square(5)), ("Lösion", "polygon", square(30)))
    path.write_bytes(path.read_text("utf-8").encode("cp1252"))
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert ct.read_outlines(path, ct.Stack(STACK), frame=0).names == {1: "Läsion", 2: "Lösion"}
    with pytest.raises(ct.ContourTrackError, match="drawn on an image of 48×32"):
        ct.read_outlines(write_labelme(path, ("a", "polygon", square(5)), imageWidth=32), ct.Stack(STACK), frame=0)


def test_indexed_pngs_are_named_like_the_frames_that_are_known(tmp_path, frames):
    result = ct.track(frames, {1: TRUTH[1], 2: TRUTH[2]}, frames=range(1, 3), colours={2: "#102030"})
    (tmp_path / "masks").mkdir()
    result.export(f"{tmp_path}/masks/")
    result.export(f"{tmp_path}/masks/", overwrite=True)
    result.export(tmp_path / "images.pngs", what="frames")
    assert sorted(path.name for path in (tmp_path / "masks").glob("*.png")) == ["img20.png", "img30.png"]
    with Image.open(tmp_path / "masks/img30.png") as labels, Image.open(tmp_path / "images.pngs/img30.png") as frame:
        assert labels.mode == "P" and labels.getpalette()[6:9] == [16, 32, 48]
        np.testing.assert_array_equal([labels, frame], [TRUTH[2], STACK[2]])
    assert ct.read_outlines(tmp_path / "masks", ct.Stack(STACK)) == result.keyframes
    (tmp_path / "masks/contourtrack.json").unlink()
    bare = ct.read_outlines(tmp_path / "masks", frames)
    assert bare == result.keyframes and bare.colours == {2: "#102030"}
    (tmp_path / "images.pngs/mine.txt").touch()
    for folder in "masks/", "images.pngs", "frames/":
        with pytest.raises(ct.ContourTrackError, match=r"is a folder|the stack itself"):
            result.export(f"{tmp_path}/{folder}", overwrite=True)


def test_more_objects_than_a_palette_holds(tmp_path):
    labels = np.arange(300).reshape(1, 15, 20).repeat(2, axis=1).repeat(2, axis=2) * 1000
    drawn(labels, labels).export(tmp_path / "a.pngs")
    np.testing.assert_array_equal(Image.open(tmp_path / "a.pngs/00000.png"), labels[0] // 1000)
    np.testing.assert_array_equal(
        painted(ct.read_outlines(tmp_path / "a.pngs", ct.Stack(labels)), labels.shape), labels
    )


def test_a_name_that_is_null_is_no_name(tmp_path):
    image, ring = {"id": 1, "file_name": "a.png"}, [[2, 2], [6, 2], [6, 7]]
    annotation = {"image_id": 1, "category_id": 1, "segmentation": [np.ravel(ring).tolist()]}
    coco = {"images": [image], "categories": [{"id": 1, "name": None}], "annotations": [annotation]}
    for document in coco, {"shapes": [{"label": None, "points": ring}]}:
        (tmp_path / "a.json").write_text(json.dumps(document))
        outlines = ct.read_outlines(tmp_path / "a.json", ct.Stack(STACK), frame=0)
        assert (list(outlines[0]), dict(outlines.names)) == ([1], {})
