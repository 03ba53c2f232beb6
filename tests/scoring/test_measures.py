import numpy as np
import pandas as pd
import pytest

from benchmarks.scoring import measures
from benchmarks.scoring.accuracy import by_group, with_mean
from benchmarks.scoring.effort import with_planted_error
from benchmarks.scoring.hearts import cavity_scores
from benchmarks.scoring.lineage import Division, Lineage, division_counts, lineage_scores, unlinked_masks
from benchmarks.scoring.storms import storm_scores
from benchmarks.scoring.trackers import Answer
from benchmarks.scoring.user import click_in_stack, click_on_frame, loose_box


def strips(*frames):
    """A stack of label images that are one pixel high, with a digit for each pixel."""
    return np.array([[list(map(int, frame))] for frame in frames], np.uint8)


def test_overlaps():
    found, true = strips("1110", "0000") > 0, strips("0111", "0000") > 0
    assert measures.iou(found, true) == 2 / 4
    assert measures.dice(found, true) == 4 / 6
    assert measures.iou(found[1], true[1]) == measures.dice(found[1], true[1]) == 1
    assert measures.mean_iou(found, true) == (2 / 4 + 1) / 2


@pytest.mark.parametrize(
    ("suspicion", "is_wrong", "expected"),
    [
        ([4, 3, 2, 1], [1, 1, 0, 0], 1),
        ([4, 3, 2, 1], [1, 0, 1, 0], (1 + 2 / 3) / 2),
        ([4, 2, 2, 1], [1, 1, 0, 0], (1 + 2 / 3) / 2),  # a tie gains nothing from its order
        ([0, 0, 0, 0], [1, 0, 0, 0], 1 / 4),
        ([4, 3, 2, 1], [0, 0, 0, 0], 0),
    ],
)
def test_average_precision(suspicion, is_wrong, expected):
    assert measures.average_precision(np.array(suspicion), np.array(is_wrong, bool)) == pytest.approx(expected)


def test_rank_correlation():
    assert measures.rank_correlation([1, 2, 3], [1, 100, 10]) == pytest.approx(0.5)
    assert measures.rank_correlation([1, 2, 3], [7, 7, 7]) == measures.rank_correlation([1], [2]) == 0


def test_groups_count_alike_and_report_their_worst_change_of_area():
    table = by_group(
        [
            {"group": "storm", "case": "a", "score": 10, "last_area": 0.4},
            {"group": "storm", "case": "b", "score": 20, "last_area": 2.0},
            {"group": "weak", "case": "c", "score": 45, "last_area": 1.0},
        ]
    )
    assert table["last_area"].to_dict() == {"storm": 0.4, "weak": 1.0}
    assert with_mean(table)["score"].to_dict() == {"storm": 15, "weak": 45, "mean": 30}


def test_a_storm_is_scored_by_its_stated_centre_or_else_by_its_centroid():
    labels = np.zeros((3, 9, 9), np.uint8)
    labels[:2, 1:4, 1:4] = 1
    labels[1, 2, 2] = 0  # an eye
    best_track = pd.DataFrame({"row": [8, 2.3, 5], "col": [8, 2.4, 5], "km_per_px": 10})
    scores = storm_scores(Answer(labels), best_track)
    assert scores == pytest.approx({"score": (5 + 1000) / 2, "holds": 1 / 2, "last_area": 0})

    table = pd.DataFrame({"centre_row": [0, 2.3, 8], "centre_column": [0, 3.4, 9], "centre_error": [0, 2, 4]})
    scores = storm_scores(Answer(labels, table), best_track)
    assert (scores["score"], scores["cover"]) == pytest.approx(((10 + 50) / 2, 1 / 2))


def test_a_cell_counts_only_with_its_own_family():
    true = Lineage(strips("111122", "334422", "335622"), {3: 1, 4: 1, 5: 4, 6: 4})
    found = Lineage(strips("111122", "111122", "778888"), {7: 1, 8: 2})
    second, third = [1 / 2, 1 / 2, 1], [1, 0, 0, 1 / 2]
    assert lineage_scores(found, true) == pytest.approx(
        {"score": np.mean(second + third), "late": np.mean(third), "divisions": 2, "found": 1, "false": 1}
    )


@pytest.mark.parametrize(("frames", "found"), [([14], 1), ([15], 0), ([6], 1), ([9, 11], 1)])
def test_a_division_is_found_once_and_within_four_frames(frames, found):
    counts = division_counts([Division(1, frame) for frame in frames], [Division(1, 10)])
    assert counts == {"divisions": 1, "found": found, "false": len(frames) - found}


def test_a_linker_gets_the_true_masks_without_their_ids():
    truth = np.tile(np.arange(1, 201, dtype=np.uint8).repeat(2), (11, 1, 1))
    whole, damaged = unlinked_masks(truth), unlinked_masks(truth, damaged=True)
    assert np.array_equal(whole[0], truth[0]) and np.array_equal(damaged[0], truth[0])
    assert np.array_equal(np.sort(whole), truth) and np.mean(whole[1:] == truth[1:]) < 0.05
    assert np.array_equal(whole[..., ::2], whole[..., 1::2])
    assert np.mean(damaged[1:] == 0) == pytest.approx(0.05, abs=0.015)
    assert np.mean(damaged[1:, :, ::2] != damaged[1:, :, 1::2]) == pytest.approx(0.05, abs=0.015)


def test_a_cavitys_errors():
    true, found = strips("11110", "11000")[:, None] > 0, strips("11111", "10000")[:, None] > 0
    stated = pd.Series({"percent": 80, "low_percent": 51, "high_percent": 90}).add_prefix("ejection_fraction_")
    scores = cavity_scores(found, true, stated)
    assert scores == pytest.approx({"dice": 2 / 3, "edv": 1 / 4, "esv": -1 / 2, "ef": 30, "held": 0})


def test_the_user_clicks_into_the_deepest_error_and_not_the_largest():
    found, true = np.zeros((2, 2, 20, 40), bool)
    true[0, :2] = True
    found[1, 10:15, 20:25] = True
    assert click_in_stack(found, true) == ("outside", (1, 12, 22))
    assert click_on_frame(true[1], found[1]) == ("inside", (12, 22))
    assert click_in_stack(true, true) is None


def test_a_loose_box_slips_by_a_twentieth_and_stays_in_the_frame():
    true = np.zeros((200, 200), bool)
    true[0:101, 50:91] = True
    rng = np.random.default_rng(0)
    boxes = np.array([loose_box(true, rng) for _ in range(300)])
    assert boxes.min(axis=0).tolist() == [0, 48, 95, 88]
    assert boxes.max(axis=0).tolist() == [5, 52, 105, 92]


def test_a_planted_error_is_a_ball_that_is_either_added_or_cut_away():
    true, kinds = np.pad(np.ones((5, 10, 10), bool), 6), set()
    for seed in range(6):
        draft = with_planted_error(true, (2, 1, 1), np.random.default_rng(seed))
        kinds.add(tuple(np.unique(draft[draft != true])))
        assert np.all(np.ptp(np.argwhere(draft != true), axis=0) <= (4, 8, 8))  # the radius is 4.5
    assert kinds == {(True,), (False,)}
