import pytest

import napari_contourtrack as ct
from napari_contourtrack.methods.clicks.walls import around_others
from tests.scenes import disc, iou

SHAPE = (90, 130)
CAVITY, WHOLE = disc(SHAPE, (45, 40), 18), disc(SHAPE, (45, 40), 26)


def outlined(found, box):
    return around_others(ct.Outline.from_mask(found), box, [ct.Outline.from_mask(CAVITY)], SHAPE).to_mask(SHAPE)


@pytest.mark.parametrize("found", [WHOLE, CAVITY, disc(SHAPE, (52, 40), 10)], ids=["both", "cavity", "part of it"])
def test_a_box_around_an_outlined_cavity_gives_its_wall_whatever_is_found_in_the_box(found):
    assert iou(outlined(found, (19, 14, 71, 66)), WHOLE & ~CAVITY) > 0.9


def test_a_box_within_an_outlined_object_gives_what_is_found():
    nucleus = disc(SHAPE, (45, 40), 8)
    assert iou(outlined(nucleus, (36, 31, 54, 49)), nucleus) == 1
