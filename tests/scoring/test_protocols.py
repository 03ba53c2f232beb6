import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

from benchmarks.scoring.accuracy import run, scores_of
from benchmarks.scoring.cases import Case
from benchmarks.scoring.first_outlines import Prompt
from benchmarks.scoring.measures import iou, mean_iou
from benchmarks.scoring.peers import PEERS, segmenters
from benchmarks.scoring.protocols import Task, spread_evenly, trial_of
from benchmarks.scoring.trackers import Answer, keyframe
from tests.scenes import disc, texture


def bars(*lengths):
    """On each frame, object 1 is the first so many of ten pixels."""
    return (np.arange(10) < np.array(lengths)[:, None, None]).astype(np.uint8)


@pytest.fixture
def case_of(tmp_path):
    def write(group, truth, **others):
        folder = tmp_path / group / "case"
        (folder / "frames").mkdir(parents=True)
        (folder / "frames" / ".DS_Store").touch()
        for index, frame in enumerate(truth):
            Image.fromarray(frame).save(folder / "frames" / f"{index:03}.png")
        for name, array in ({"image": truth, "truth": truth} | others).items():
            tifffile.imwrite(folder / f"{name}.tif", array, photometric="minisblack")
        return Case(folder)

    return write


def test_a_volume_starts_where_most_objects_are_and_is_cut_unless_open(case_of):
    truth = bars(0, 0, 2, 9, 3, 4, 1, 1, 1, 0)
    truth[4:6, 0, 9] = 2
    case = case_of("heart", truth)
    trials = {protocol: trial_of(case, protocol) for protocol in ("one", "open", "keys")}
    assert {name: (len(each.truth), list(each.task.outlines)) for name, each in trials.items()} == {
        "one": (7, [3]),
        "open": (10, [5]),
        "keys": (7, [0, 5, 6]),
    }
    assert trials["keys"].scored == [1, 2, 3, 4]
    assert keyframe(truth[2], [1, 2])[2] is None


def test_a_video_is_scored_on_neither_its_last_frame_nor_those_that_were_shown(case_of):
    case = case_of("davis", bars(*[3] * 5, 7, *[3] * 6))
    assert list(trial_of(case, "keys").task.outlines) == [0, 10, 11]
    assert trial_of(case).scored == list(range(1, 11))
    assert trial_of(case).shortened(4).scored == [1, 2, 3]
    assert trial_of(case, "even").scored == list(range(11))
    trained = trial_of(case, "trained")
    assert trained.scored == [1, 2, 3, 4, 6, 7, 8, 9, 10]
    assert [(shape.shape, shape.sum()) for shape in trained.task.training] == [((5, 11), 7)]


def test_further_outlines_fill_the_largest_gaps():
    assert spread_evenly(0, 10, 1) == [0, 6]
    assert spread_evenly(5, 11, 2) == [1, 5, 8]


@pytest.mark.parametrize(
    ("group", "expected"), [("davis", (2 / 8 + 1) / 2), ("cine", 2 / 8), ("liver", 2 * (2 + 4 + 4) / (14 + 12))]
)
def test_each_kind_has_its_own_score(case_of, group, expected):
    case = case_of(group, bars(9, 8, 4, 2) if group != "liver" else bars(9, 2, 4, 8))
    (case.folder / "scored.txt").write_text("0\r\n1\r\n", "utf-8-sig")
    found = bars(0, 2, 4, 9) if group != "liver" else bars(0, 4, 4, 4)
    assert scores_of(trial_of(case), Answer(found))["score"] == pytest.approx(expected)


def test_ignored_pixels_are_never_wrong(case_of):
    case = case_of("street", bars(4, 4, 4), ignore=bars(6, 6, 6) - bars(4, 4, 4))
    assert scores_of(trial_of(case), Answer(bars(4, 7, 4)))["score"] == 4 / 5


def test_uncertainty_is_compared_with_the_true_errors(case_of):
    trial, found = trial_of(case_of("liver", bars(9, 4, 4, 4))), bars(9, 2, 4, 0)
    table = pd.DataFrame(
        {"frame": [1, 2], "object": 1, "confidence": [0.6, 0.9], "area_low": [1, 4], "area_high": [3, 5]}
    )
    scores = scores_of(trial, Answer(found, table, uncertainty=1.0 * (found != trial.truth)))
    assert scores["gap"] == pytest.approx((0.1 + 0.1 + 1) / 3)  # the missing row is sure, and wrong
    assert (scores["rho"], scores["rho_near"], scores["cover"]) == pytest.approx((-1 / 2, 1 / 2, 1 / 3))
    # Of the six wrong pixels one is on an outline, one is beside it, and four are on the frame that has none.
    assert (scores["ap"], scores["ap_edge"]) == pytest.approx((1, (1 / 4 + 2 / 8 + 4 * 6 / 30) / 6))


def test_a_case_that_is_laid_out_wrongly_is_refused(case_of):
    with pytest.raises(ValueError, match=r"are \(2, 1, 10\), and must be \(3, 1, 10\)"):
        trial_of(case_of("liver", bars(1, 2), image=bars(1, 2, 3)))
    with pytest.raises(ValueError, match="are empty"):
        trial_of(case_of("kidney", bars(0, 0)))


def test_a_peer_cannot_be_guided(case_of):
    with pytest.raises(ValueError, match="Use `even`"):
        run(trial_of(case_of("liver", bars(1, 2, 1)), "guided"), PEERS["hold"])


@pytest.mark.parametrize("name", ["flow", "flow-grabcut", "chan-vese", "snake"])
def test_a_peer_follows_a_disc_both_ways(name):
    truth = np.array([disc((80, 80), (40, 30 + 2 * frame), 14) for frame in range(7)])
    stack = np.array([100 * mask + 5 * np.roll(texture((80, 80), 0), 2 * t, axis=1) for t, mask in enumerate(truth)])
    task = Task(stack, {3: truth[3].astype(np.uint8)}, "video")
    followed, held = (mean_iou(PEERS[each](task).labels > 0, truth) for each in (name, "hold"))
    assert followed > 0.85 > held


def test_between_two_outlines_a_peer_blends_them():
    labels = PEERS["hold"](Task(bars(*[0] * 5), {0: bars(1)[0], 4: bars(9)[0]}, "video")).labels
    assert labels.sum(axis=(1, 2)).tolist() == [1, 3, 5, 7, 9]


def test_the_other_segmenters_find_a_disc_in_its_box():
    true = disc((80, 80), (40, 30), 14)
    image = 100 * true + 5 * texture((80, 80), 0)
    assert iou(segmenters.ellipse(image, Prompt((26, 16, 54, 44))), true) > 0.9
    assert iou(segmenters.grabcut(image, Prompt((22, 12, 58, 48))), true) > 0.95
