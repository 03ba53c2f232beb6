"""The Summary and Heart tabs."""

import numpy as np
import pandas as pd
import pytest

import napari_contourtrack as ct


def values(table):
    return table.rows.frame.set_index("measure")


def test_a_layer_is_measured_plotted_and_exported_without_changing_an_outline(tracked, scene, tmp_path, choose_file):
    user, project = tracked, tracked.project
    labels = np.asarray(user.layer("labels").data)
    for name in "<b>GFP", "RFP":
        user.viewer.add_image(np.arange(len(labels))[:, None, None] - 10.0 * labels, name=name)
    user.wait()
    review = user.review
    user.choose(review.summary.channels, "RFP")
    user.click(review.summary.measure)
    rows = values(review.summary.table)
    assert user.project is project and "intensity min RFP" not in rows.index
    assert rows.loc["intensity min <b>GFP"].tolist() == [-10, -20]

    user.pick(review.plotted, "intensity mean <b>GFP")
    review.everyone.setChecked(True)
    curves = [item.yData for item in review.plots.area.items if hasattr(item, "yData")]
    assert sorted(each[3] for each in curves) == [-17, -7] and review.plots.area.viewRange()[1][0] < -20
    path = choose_file(tmp_path / "summary.csv")
    user.choose(review.export, "Summary as CSV")
    assert pd.read_csv(path)["intensity_min_<b>GFP"].tolist() == [-10, -20]

    user.go_to(4)
    user.press("k")
    assert review.summary.table.rows.frame.empty and review.plotted.value is None


def test_another_rater_is_compared_and_the_differences_are_shown(tracked):
    user = tracked
    ours = np.asarray(user.layer("labels").data)
    theirs = np.where(ours == 2, 0, ours)
    theirs[0, :3, :3] = 1
    user.viewer.add_labels(theirs, name="Bob")
    user.wait()
    for _ in range(2):
        user.choose(user.review.summary.compare, "Bob")
    (shown,) = (layer.data for layer in user.viewer.layers if layer.name.startswith("differences"))
    assert np.array_equal(shown == 1, ours == 2) and (shown == 2).sum() == 9
    assert values(user.review.summary.table).loc["dice"].tolist() == pytest.approx(ct.compare(ours, theirs)["dice"])
    assert np.array_equal(user.layer("labels").data, ours)


def test_a_heart_from_two_boxes_with_its_phases_set_undone_and_saved(open_window, tmp_path, choose_file):
    sample = ct.samples.heart(times=4, slices=5, size=64)
    placed = {"scale": (1, *sample.series.spacing), "units": ("s", "mm", "mm", "mm")}
    user = open_window(lambda viewer: viewer.add_image(sample.series.data, **placed), show=True)
    user.pick(user.track.kind, "Heartbeat")
    user.go_to(2)
    user.click(user.track.click)
    for obj in 1, 2:
        pixels = np.argwhere(sample.truth[0, 2] == obj)
        user.drag([pixels.min(axis=0), pixels.mean(axis=0), pixels.max(axis=0)])
        user.click(user.track.new)
    cavity, wall = (user.keyframes[2, obj].to_mask((64, 64)) for obj in (1, 2))
    assert not (cavity & wall).any() and len(user.keyframes[2, 2].parts[0]) == 2
    user.click(user.track.track)
    page = user.review.heart
    user.review.tabs.setCurrentWidget(page)
    assert np.array_equal(user.layer("labels").data[0, 2] == 1, cavity) and "Wall: object 2" in user.menu(page.parts)
    before = values(page.table)["value"]
    user.go_to(3 * 5 + 2)
    user.choose(page.phases, "End-systole is time 3")
    assert values(page.table).loc["LV end-systole", "value"] == "3" != before["LV end-systole"]
    user.press("u")
    assert values(page.table)["value"].equals(before)
    page.body.setValue(2)
    assert "wall mass index" in values(page.table).index
    path = choose_file(tmp_path / "heart.contourtrack")
    user.click(user.track.save)
    user.reopen(path)
    assert user.session.options.heart.body_surface_m2 == ct.load(path).heart["body_surface_m2"] == 2


def test_a_shape_that_cuts_an_accepted_outline_says_so(user):
    square = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])
    user.add_shape(2, 9.5 + 20 * square)
    user.click(user.track.new)
    user.add_shape(2, 19.5 + 16 * square)
    assert "covers 25% of object 1" in user.message
