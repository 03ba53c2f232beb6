"""All that is around SAM 2's network, with a stand-in for it; and one test of the network itself."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import skimage.data
import tifffile
from typer.testing import CliRunner

import napari_contourtrack as ct
from napari_contourtrack.cli import app
from napari_contourtrack.cues.sam.search import search_windows
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.networks.sam import files, network
from napari_contourtrack.networks.sam.crop import Crop
from tests.sam import NESTED, PART, REAL_IS_INSTALLED, REAL_LOADED, SHAPE, SPOT, WHOLE, GreySam
from tests.scenes import disc, discs, iou, line, mean_iou, texture


@pytest.fixture
def sam(monkeypatch):
    monkeypatch.setattr(network, "loaded", lambda one=GreySam(): one)  # noqa: B008
    return network.loaded()


def tracked(stack, first, **settings):
    return ct.track(stack, {0: first}, method="sam2", preset="video", settings=settings)


def test_the_real_network_takes_a_whole_horse_from_a_click_and_finds_it_again(monkeypatch):
    monkeypatch.setattr(files, "is_installed", REAL_IS_INSTALLED)
    monkeypatch.setattr(network, "loaded", REAL_LOADED)
    try:
        files.model_folder()
    except ct.ContourTrackError as error:
        pytest.skip(str(error))
    horse, fur = ~skimage.data.horse()[::3, ::3], skimage.data.chelsea()[:110, 150:284]
    ground = (np.array([90, 140, 80]) + 14 * texture((240, 640, 3), 0)).astype(np.uint8)
    stack, truth = np.array([ground] * 4), np.zeros((4, 240, 640), bool)
    for frame, left in (0, 20), (1, 34), (3, 480):
        truth[frame, 70:180, left : left + 134] = horse
        stack[frame][truth[frame]] = fur[horse]
    first = ct.segment(stack[0], inside=[(115, 80)], method="sam2")
    assert iou(first.to_mask((240, 640)), truth[0]) > 0.85
    result = tracked(stack, {1: first})
    assert [iou(found, true) > 0.8 for found, true in zip(np.asarray(result.labels), truth, strict=True)] == [True] * 4
    assert result.table.confidence[1] > 0.75


def test_an_answer_comes_back_to_the_pixels_that_the_picture_showed():
    crop, mask = Crop(Window(10, 30, 110, 150), 320), disc(SHAPE, (48, 101), 17)
    shown = crop.sampled(Field(Grid.over(Window.whole(SHAPE)), 2 * mask.astype(np.float32) - 1), -1, 80)
    back = crop.on_frame(shown).on(Grid.over(Window.whole(SHAPE)), -1) > 0
    assert np.argwhere(back).mean(axis=0) == pytest.approx((48, 101), abs=0.1)
    assert np.argwhere(shown > 0).mean(axis=0) + 0.5 == pytest.approx(80 * crop.placed(np.array([48, 101])), abs=0.1)


@pytest.mark.parametrize("shape", [(480, 854), (3000, 4000), (50, 9000)])
def test_the_search_covers_the_frame_and_begins_where_the_object_was(shape):
    box, covered = Window(20, 700, 40, 730), np.zeros(shape, bool)
    windows = search_windows(box, shape)
    for window in windows:
        assert window & Window.whole(shape) == window
        covered[window.slices] = True
    assert covered.all() and windows[0] & box == box


def test_a_lost_object_is_found_at_the_far_side_of_the_frame():
    stack, truth = discs([(30, 20), (30, 23), None, (40, 270), (40, 273), (40, 276)], shape=(72, 300))
    found = np.asarray(tracked(stack, truth[0]).labels)
    assert not found[2].any() and mean_iou(found[3:], truth[3:]) > 0.8
    assert not np.asarray(tracked(stack, truth[0], search=False).labels)[2:].any()


def test_what_comes_out_behind_a_wall_is_in_view():
    stack, truth = discs(line((90, 100), (90, 200), 6), shape=(180, 400), radius=70, wall=slice(170, 225))
    found = np.asarray(tracked(stack, truth[0], carry=0).labels)
    assert iou(found[5, :, 225:], truth[5, :, 225:]) > 0.6 and truth[5, :, :170].any()


def test_a_doubtful_answer_is_not_remembered(sam, monkeypatch):
    stack, truth = discs(line((30, 25), (34, 40), 5))
    tracked(stack, truth[0], carry=0)
    assert len(sam.memories) == 4  # the keyframe, and each answer but the last
    monkeypatch.setattr(sam, "recall", lambda *given: replace(GreySam().recall(*given), overlaps=np.full(4, 0.4)))
    sam.memories.clear()
    assert mean_iou(tracked(stack, truth[0], carry=0).labels, truth) > 0.8
    assert len(sam.memories) == 1


def test_flow_stands_in_for_the_network_only_where_it_explains_the_frame(sam):
    stack, truth = discs(line((36, 40), (36, 48), 9), radius=24)
    assert mean_iou(tracked(stack, truth[0]).labels, truth) > 0.9
    assert sam.looks == 1 + 4
    sam.looks = 0
    flickering = (stack + 30 * truth * texture(stack.shape, 0, (0, 2, 2))).clip(0, 255).astype(np.uint8)
    tracked(flickering, truth[0])
    assert sam.looks == 1 + 8


def test_a_click_takes_the_whole_and_its_repeats_step_through_the_parts():
    for count, wanted in enumerate([WHOLE, PART, SPOT, WHOLE], 1):
        assert iou(ct.segment(NESTED, inside=[(60, 80)] * count, method="sam2").to_mask(SHAPE), wanted) > 0.85


def test_a_click_outside_steps_to_the_part_that_leaves_it_out():
    found = ct.segment(NESTED, inside=[(60, 80)], outside=[(60, 110)], method="sam2")
    assert iou(found.to_mask(SHAPE), PART) > 0.85


@pytest.mark.parametrize(
    ("inside", "wanted"), [([(60, 80)], PART), ([(60, 80), (62, 84)], PART), ([(60, 80)] * 3, WHOLE)]
)
def test_a_large_reading_that_the_network_only_guesses_at_comes_last(sam, monkeypatch, inside, wanted):
    def unsure_of_the_whole(*given):
        masks = GreySam().answer(*given)
        if len(given[2]) == 1:
            masks.log_odds[1] = np.minimum(masks.log_odds[1], 0.8)
        return masks

    monkeypatch.setattr(sam, "answer", unsure_of_the_whole)
    assert iou(ct.segment(NESTED, inside=inside, method="sam2").to_mask(SHAPE), wanted) > 0.8


def test_every_click_is_obeyed_whatever_the_network_says():
    found = ct.segment(NESTED, box=(20, 40, 100, 120), inside=[(60, 80), (3, 3)], outside=[(61, 83)], method="sam2")
    assert found.to_mask(SHAPE)[[60, 3, 61], [80, 3, 83]].tolist() == [True, True, False]


def test_an_answer_too_faint_to_outline_gives_way_to_the_small_network(sam, monkeypatch):
    def speck(*given):
        masks = GreySam().answer(*given[:3])
        masks.log_odds[:] = -8
        masks.log_odds[:, 80, 80] = 0.1
        return masks

    monkeypatch.setattr(sam, "answer", speck)
    assert ct.segment(NESTED, box=(20, 40, 100, 120), method="sam2") == ct.segment(NESTED, box=(20, 40, 100, 120))


def test_the_command_line_clicks_and_tracks_with_it(tmp_path):
    tifffile.imwrite(tmp_path / "nested.tif", np.array([NESTED] * 2), photometric="rgb")
    clicks = ["--frame", "0", "--click", "60,80", "--click", "60,80"]
    done = CliRunner().invoke(
        app, ["track", str(tmp_path / "nested.tif"), *clicks, "--method", "sam2", "-o", str(tmp_path / "out")]
    )
    assert done.exit_code == 0, done.output
    (project,) = (tmp_path / "out").glob("*.contourtrack")
    assert mean_iou(ct.load(project).labels, [PART] * 2) > 0.85


def test_a_click_on_a_result_is_obeyed_also_where_the_object_was_lost():
    stack, truth = discs([(30, 20), (30, 23), None, (40, 270), (40, 273)], shape=(72, 300))
    mended = tracked(stack, truth[0], search=False).mend(1, inside=[(3, 40, 270)])
    assert mean_iou(mended.labels[3:], truth[3:]) > 0.75


@pytest.mark.parametrize("method", ["level-set-prior", "level-set-flow", "spline-cues", "spline-metropolis"])
def test_the_papers_trackers_weigh_by_it(method, sam, monkeypatch):
    stack, truth = discs([(36, 40)] * 5, radius=20)
    plain = ct.track(stack, {0: truth[0]}, method=method, preset="video")
    assert sam.looks == 0

    def without_the_right(*given):
        masks = GreySam().recall(*given)
        masks.log_odds[..., int(np.quantile(np.nonzero(masks.log_odds[0] > 0)[1], 0.7)) :] = -8
        return masks

    monkeypatch.setattr(sam, "recall", without_the_right)
    weighed = ct.track(stack, {0: truth[0]}, method=method, preset="video", settings={"sam2": 3})
    assert weighed.table.area[4] < 0.985 * plain.table.area[4]


WITHOUT_THE_EXTRA = """
import sys
sys.modules.update(dict.fromkeys(["huggingface_hub", "safetensors", "onnx", "torch"]))
import napari_contourtrack as ct
result = ct.load(sys.argv[1] + "/made.contourtrack")
result.export(sys.argv[1] + "/labels.tif")
try:
    result.retrack({2: result.contours[1]})
except ct.ContourTrackError as error:
    print(error)
"""


def test_a_project_opens_and_exports_without_the_extra(tmp_path):
    stack, truth = discs(line((30, 25), (34, 40), 4))
    tifffile.imwrite(tmp_path / "stack.tif", stack, photometric="minisblack")
    result = tracked(ct.open_stack(tmp_path / "stack.tif"), truth[0])
    result.save(tmp_path / "made.contourtrack")
    said = subprocess.check_output([sys.executable, "-c", WITHOUT_THE_EXTRA, tmp_path], text=True)
    assert 'pip install "napari-contourtrack[sam]"' in said
    assert np.array_equal(tifffile.imread(tmp_path / "labels.tif"), result.labels)
