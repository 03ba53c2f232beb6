"""`track` sees a field of cells as one graph: mitoses without a neck, new cells, and corrections."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import napari_contourtrack as ct
from tests.linking.scenes import filmed, lineage, overlap, walk

# Nucleus 1 condenses, and on frame 5 is two, neither of them where it was. Nucleus 6 enters from the right.
MITOSIS = {
    1: walk((24, 30), range(4), (0, 0), 8) | {4: (24, 30, 5.5)},
    2: walk((56, 16), range(10)),
    3: walk((24, 18), range(5, 10), (0, -0.7), 5),
    4: walk((24, 44), range(5, 10), (0, 0.7), 5),
    6: walk((50, 98), range(3, 10), (0, -3)),
}
STACK, TRUTH = filmed(MITOSIS, 10)
STACK[4] += 60 * gaussian_filter(1.0 * (TRUTH[4] == 1), 0.8)


@pytest.fixture(scope="module")
def field():
    return ct.track(STACK, {0: TRUTH[0] * (TRUTH[0] == 1)}, new_objects=True)


def _at(result, frame, cell):
    return int(np.bincount(np.asarray(result.labels[frame])[TRUTH[frame] == cell]).argmax())


def test_daughters_that_land_beside_their_mother_are_hers_and_no_other_cell_is_taken():
    result = ct.track(STACK, {0: TRUTH[0]}, preset="cells")
    assert lineage(result) == [[1, 0, 0, 4], [2, 0, 0, 9], [3, 1, 5, 9], [4, 1, 5, 9]]
    labels = np.asarray(result.labels)
    assert min(overlap(labels[9] == _at(result, 9, cell), TRUTH[9] == cell) for cell in (2, 3, 4)) > 0.8
    assert result.events.to_numpy().tolist() == [[5, "split", 1, 3], [5, "split", 1, 4]]
    assert not result.lost and "untracked" not in set(result.table["status"])


def test_cells_that_nobody_drew_get_ids_when_they_appear(field):
    lives = field.lineage.set_index("object")
    assert len(lives) == 5
    assert lives.loc[_at(field, 9, 2)].tolist() == [0, 0, 9]
    assert lives.loc[_at(field, 9, 6)].tolist() == pytest.approx([0, 3.5, 9], abs=0.6)
    assert field.table.query("status == 'tracked'")["mean_intensity"].min() > 70


def test_it_works_backwards_from_the_last_frame():
    result = ct.track(STACK, {9: TRUTH[9]}, preset="cells")
    mother = _at(result, 0, 1)
    assert [row for row in lineage(result) if mother in row[:2]] == [
        [3, mother, 5, 9],
        [4, mother, 5, 9],
        [mother, 0, 0, 4],
    ]


def test_a_lone_daughter_goes_back_as_her_mother():
    result = ct.track(STACK, {9: {3: TRUTH[9] == 3}}, preset="cells")
    assert lineage(result) == [[3, 0, 0, 9]] and _at(result, 0, 1) == 3


def test_a_new_cell_keeps_its_id_and_its_entry_when_it_is_corrected(field, tmp_path):
    entered, before = _at(field, 9, 6), np.asarray(field.labels)
    field.save(tmp_path / "field.contourtrack")
    mended = ct.load(tmp_path / "field.contourtrack", stack=STACK).retrack({7: {entered: TRUTH[7] == 6}})
    after = np.asarray(mended.labels)
    assert lineage(mended) == lineage(field)
    np.testing.assert_array_equal(after[7] == entered, TRUTH[7] == 6)
    np.testing.assert_array_equal(after * (after != entered), before * (before != entered))


def test_a_click_mends_a_cell_that_nobody_drew(field):
    entered, point = _at(field, 7, 6), (7, 50, 94)
    assert field.labels[point] == 0
    clicked = field.mend(entered, inside=[point])
    assert clicked.labels[point] == entered
    again = clicked.retrack({2: {1: TRUTH[2] == 1}})
    assert again.labels[point] == entered and lineage(again) == lineage(field)
    assert entered in again._project.entries


def test_a_click_on_a_daughter_confirms_her_division_and_goes_with_it(field):
    daughter, point = _at(field, 8, 4), (8, 24, 53)
    clicked = field.mend(daughter, inside=[point])
    again = clicked.retrack({2: {1: TRUTH[2] == 1}})
    assert again.labels[point] == daughter and lineage(again) == lineage(field)
    np.testing.assert_array_equal(again.labels[5:], clicked.labels[5:])
    assert not clicked.retrack({}, divisions={1: None}).clicks


def test_a_doubtful_link_has_low_confidence_and_is_suggested():
    """Two alike cells turn a quarter round their midpoint in one step, so either may be either."""
    scene = {
        1: walk((25, 30), range(4), (0, 0), 6) | walk((36, 19), range(4, 8), (0, 0), 6),
        2: walk((47, 30), range(4), (0, 0), 6) | walk((36, 41), range(4, 8), (0, 0), 6),
        3: walk((36, 76), range(8), (0, 0.5), 6),
    }
    stack, truth = filmed(scene, 8)
    result = ct.link(stack, truth, preset="cells")
    confidence = result.table.set_index(["frame", "object"])["confidence"]
    assert confidence[4, 1] < 0.6 < 0.9 < confidence[4, 3]
    assert result.suggest()[0] in [(4, 1), (4, 2)]


def test_new_objects_are_for_cells():
    with pytest.raises(ct.ContourTrackError, match='preset "cells"'):
        ct.track(STACK, {0: TRUTH[0]}, preset="slices", new_objects=True)


def test_examples_on_one_position_find_the_cells_of_another():
    found = ct.find_similar(STACK[9], TRUTH[0] == 2, drawn_on=STACK[0])
    assert list(found) == [1, 2, 3, 4]
    masks = [outline.to_mask(TRUTH.shape[1:]) for outline in found.values()]
    assert min(max(overlap(mask, TRUTH[9] == cell) for mask in masks) for cell in (2, 3, 4, 6)) > 0.8
    with pytest.raises(ct.ContourTrackError, match="3 channels, and this one 1"):
        ct.find_similar(STACK[9], TRUTH[0] == 2, drawn_on=np.dstack([STACK[0]] * 3))


def test_the_front_of_a_sheet_is_followed_as_one_object():
    rng, (rows, columns) = np.random.default_rng(0), np.ogrid[:96, :128]
    grain = gaussian_filter(rng.normal(0, 60, (96, 128)), 1.5)
    truth = np.array([columns < 60 + 1.5 * t + 5 * np.sin(rows / 9 + t / 4) for t in range(10)])
    stack = 100 + truth * (grain - 12) + rng.normal(0, 2, truth.shape)
    result = ct.track(stack, {0: truth[0]}, new_objects=True)
    assert lineage(result) == [[1, 0, 0, 9]] and overlap(np.asarray(result.labels[9]) == 1, truth[9]) > 0.96
