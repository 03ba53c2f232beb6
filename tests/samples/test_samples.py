import numpy as np
import pytest

from napari_contourtrack import ContourTrackError, samples


@pytest.mark.parametrize("scene", [samples.cyclone, samples.occluder])
def test_a_scene_is_seeded_and_starts_from_its_truth(scene):
    sample, again, other = (scene(frames=5, size=96, seed=seed) for seed in (1, 1, 2))
    assert sample.stack.data.shape == sample.truth.shape == (5, 96, 96)
    assert np.array_equal(sample.stack.data, again.stack.data)
    assert not np.array_equal(sample.stack.data, other.stack.data)
    assert np.array_equal(sample.outlines[0][1].to_mask((96, 96)), sample.truth[0])
    with pytest.raises(ContourTrackError, match="at least 1 frame"):
        scene(frames=0)


def test_the_cyclone_grows_and_collapses():
    areas = samples.cyclone(frames=9, size=96).truth.sum(axis=(1, 2))
    assert areas.max() > 4 * max(areas[0], areas[-1])


def test_the_post_hides_part_of_the_object_unless_it_looks_the_same():
    def dark_share(sample):
        return (sample.stack.data[2][sample.truth[2] > 0] < 100).mean()

    assert 0.3 < dark_share(samples.occluder(frames=5, size=96)) < 0.6
    assert dark_share(samples.occluder(frames=5, size=96, camouflaged=True)) < 0.02


@pytest.mark.parametrize(
    ("scan", "shape", "bright"),
    [(samples.echocardiogram, (30, 240, 320, 3), False), (samples.brain, (24, 96, 128), True)],
)
def test_a_real_outline_lies_on_an_edge(scan, shape, bright):
    from scipy.ndimage import binary_dilation

    sample = scan()
    ((frame, objects),) = sample.outlines.items()
    image, inside = sample.stack.data[frame], objects[1].to_mask(shape[1:3])
    ratio = image[inside].mean() / image[binary_dilation(inside, iterations=4) & ~inside].mean()
    assert sample.stack.data.shape == shape
    assert ratio > 1.2 if bright else ratio < 0.5
