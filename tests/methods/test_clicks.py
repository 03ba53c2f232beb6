import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import napari_contourtrack as ct
from napari_contourtrack.methods.clicks import mend
from tests.discs import Counted
from tests.scenes import disc, iou, texture

SHAPE = (90, 130)
LEFT, RIGHT = disc(SHAPE, (45, 40), 20), disc(SHAPE, (45, 95), 14)
IMAGE = 60 + 100 * (LEFT | RIGHT) + 8 * texture(SHAPE, 0)
BOX = (24, 19, 66, 61)


def mask(image=IMAGE, **prompts):
    return ct.segment(image, **prompts).to_mask(image.shape[:2])


@pytest.mark.parametrize(
    "prompts", [{"box": BOX}, {"box": BOX[2:] + BOX[:2]}, {"inside": [(45, 40)]}, {"inside": (45, 40)}]
)
def test_a_box_or_a_click_gives_the_object_and_not_its_neighbour(prompts):
    assert iou(mask(**prompts), LEFT) > 0.93


def test_a_click_in_a_cavity_gives_the_cavity_and_not_the_organ_around_it():
    sample = ct.samples.brain()
    ((frame, drawn),) = sample.outlines.items()
    true = drawn[1].to_mask(sample.stack.data.shape[1:])
    click = np.unravel_index(ndimage.distance_transform_edt(true).argmax(), true.shape)
    assert iou(mask(np.asarray(sample.stack.data[frame]), inside=[click]), true) > 0.8


def with_nan():
    image = IMAGE.copy()
    image[:12], image[44:47, 30:33] = np.nan, np.nan
    return image


@pytest.mark.parametrize(
    "image",
    [
        pytest.param(IMAGE.astype(">u2"), id="big-endian"),
        pytest.param(IMAGE.astype("f2"), id="float16"),
        pytest.param(1e9 - IMAGE, id="inverted, on an offset"),
        pytest.param(LEFT | RIGHT, id="bool"),
        pytest.param(np.dstack([IMAGE, 220 - IMAGE, 110 + 0 * IMAGE]).astype("u1"), id="colour"),
        pytest.param(np.dstack([IMAGE * k for k in range(7)]), id="seven channels"),
        pytest.param(with_nan(), id="NaN"),
    ],
)
def test_any_kind_of_image_will_do(image):
    assert iou(mask(image, box=BOX), LEFT) > 0.9


@pytest.mark.parametrize("across", [5, 2000])
def test_the_outline_settles_on_the_edge_at_any_size(across):
    side = across * 5 // 4 + 20
    rows, columns = np.ogrid[:side, :side]
    down, right = rows - side // 2, columns - side // 2
    # Its ripples are finer than the network's samples.
    depth = across / 2 * (1 + 0.008 * np.sin(90 * np.arctan2(down, right))) - np.hypot(down, right)
    image = (50 + 120 * np.clip(depth + 0.5, 0, 1) + np.random.default_rng(0).integers(0, 12, depth.shape)).astype("u1")
    low, high = side // 2 - across // 2, side // 2 + across // 2
    wrong = mask(image, box=(low, low, high, high)) != (depth > 0)
    assert wrong.sum() / (np.pi * across) < (0.5 if across == 5 else 1.5)  # the mean distance from the edge, in pixels


def test_the_outline_runs_between_pixels():
    assert (ct.segment(IMAGE, box=BOX).rings[0] * 2 % 1 > 0.01).mean() > 0.3


def test_an_object_reaches_the_border_and_a_box_may_overhang():
    assert iou(mask(IMAGE[40:, 35:], box=(-15, -15, 26, 26)), LEFT[40:, 35:]) > 0.9


def test_a_box_in_a_blank_image_gives_an_outline_within_it():
    found = mask(np.zeros(SHAPE), box=BOX)
    assert found.any() and not found[:, 66:].any()


def test_a_lazy_image_is_read_only_around_a_box():
    counted = Counted(np.pad(IMAGE, ((0, 900), (0, 900)))[None], (1, 100, 100))
    assert iou(ct.segment(counted.array[0], box=BOX).to_mask(SHAPE), LEFT) > 0.93
    assert set(counted.reads) == {(0, 0, 0)}


points = st.tuples(st.integers(0, SHAPE[0] - 1), st.integers(0, SHAPE[1] - 1))


@given(st.lists(points, min_size=2, max_size=6, unique=True), st.sampled_from(["box", "clicks", "mend"]))
def test_every_click_is_obeyed(clicks, how):
    inside, outside = clicks[::2], clicks[1::2]
    if how == "mend":
        found = mend(IMAGE, ct.Outline.from_mask(LEFT), inside=inside, outside=outside).to_mask(SHAPE)
    else:
        found = mask(box=BOX if how == "box" else None, inside=inside, outside=outside)
    assert [found[click] for click in inside + outside] == [True] * len(inside) + [False] * len(outside)


@pytest.mark.parametrize("side", ["inside", "outside"])
def test_a_click_mends_its_own_mistake_and_leaves_another(side):
    bite, leak = LEFT & disc(SHAPE, (45, 22), 11), disc(SHAPE, (45, 64), 10) & ~LEFT
    wrong = (LEFT & ~bite) | leak
    mended, other = (bite, leak) if side == "inside" else (leak, bite)
    click = (45, 26) if side == "inside" else (45, 67)
    changed = mend(IMAGE, ct.Outline.from_mask(wrong), **{side: [click]}).to_mask(SHAPE) != wrong
    assert iou(changed, mended) > 0.75 and not changed[other].any()


@pytest.mark.parametrize(
    ("prompts", "cause"),
    [
        ({}, "Nothing says where"),
        ({"outside": [(3, 3)]}, "Nothing says where"),
        ({"box": (200, 200, 300, 300)}, "outside the image"),
        ({"box": (1, 2, 3)}, "four numbers"),
        ({"box": (1, 2, 3, np.nan)}, "finite"),
        ({"inside": [(45, 400)]}, "outside the image"),
        ({"inside": [(1, 2, 3)]}, "shape"),
        ({"inside": "here"}, "finite"),
        ({"inside": [(4, 4)], "outside": [(4.2, 4)]}, "both"),
        ({"inside": [(4, 4)] * 999}, "limit"),
    ],
)
def test_bad_prompts_are_refused_with_the_cause(prompts, cause):
    with pytest.raises(ct.ContourTrackError, match=cause):
        ct.segment(IMAGE, **prompts)


def blurred(picture, noise):
    return ndimage.gaussian_filter(picture.astype(float), 1) + np.random.default_rng(0).normal(0, noise, picture.shape)


@pytest.mark.parametrize("contrast", [100, -100])
@pytest.mark.parametrize("clicks", [{}, {"inside": [(45, 40)]}, {"outside": [(20, 20)]}])
def test_a_box_that_is_far_too_large_gives_the_object_in_it(contrast, clicks):
    small = disc(SHAPE, (45, 40), 13)
    assert iou(mask(blurred(contrast * small, 4), box=(10, 8, 76, 78), **clicks), small) > 0.9


def test_a_box_around_a_thin_arc_gives_the_arc_and_not_what_it_embraces():
    arc = disc(SHAPE, (45, 65), 38) & ~disc(SHAPE, (45, 65), 32) & ~disc(SHAPE, (45, 110), 35)
    points = np.argwhere(arc)
    assert iou(mask(blurred(60 * arc, 6), box=(*points.min(axis=0), *points.max(axis=0))), arc) > 0.75


def test_a_box_of_one_pixel_gives_an_outline_there():
    for row, column in np.mgrid[8:80:9, 8:120:22].reshape(2, -1).T:
        assert ndimage.binary_dilation(mask(box=(row, column, row, column)), iterations=2)[row, column]


BODY, LIVER, LESION = (disc((200, 200), *each) for each in (((100, 100), 85), ((95, 75), 42), ((90, 68), 8)))


def ct_slice(lesion):
    return blurred(np.select([LESION, LIVER, BODY], [lesion, 110, 45], -1000), 8)


def test_the_air_around_a_body_does_not_hide_a_lesion_from_a_click():
    assert iou(mask(ct_slice(40), inside=[(90, 68)]), LESION) > 0.8


@pytest.mark.parametrize("limits", ["Soft-tissue", (-160, 240)])
def test_a_click_sees_the_image_with_the_contrast_limits(limits):
    core = disc(SHAPE, (45, 40), 7)
    image = blurred(np.select([core, LEFT], [1500, 500], 0), 8)
    assert iou(mask(image, inside=[(45, 40)]), core) > 0.6
    assert iou(mask(image, inside=[(45, 40)], contrast_limits=limits), LEFT) > 0.85


@pytest.mark.parametrize("limits", ["kidney", (5, 5), (1, 2, 3), ((0, 0), (9, 9))])
def test_contrast_limits_that_make_no_sense_are_refused(limits):
    with pytest.raises(ct.ContourTrackError, match="soft tissue"):
        mask(box=BOX, contrast_limits=limits)
