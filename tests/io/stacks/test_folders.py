import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_contourtrack import ContourTrackError, open_stack
from napari_contourtrack.io.stacks import find_stacks
from tests.io.stacks.writing import VOLUME

NUMBERS = (1, 2, 9, 10, 11, 100)


def write_frames(folder, pattern="frame{}.PNG", frames=VOLUME):
    for number, frame in zip(NUMBERS, frames, strict=True):
        Image.fromarray(frame).save(folder / pattern.format(number))


def test_natural_order_among_stray_files(tmp_path):
    write_frames(tmp_path)
    for stray in ("notes.txt", "Thumbs.db", "._frame3.PNG", "README", "movie.mp4"):
        (tmp_path / stray).write_text("not a frame")
    (tmp_path / "results").mkdir()
    Image.fromarray(VOLUME[0]).save(tmp_path / "overview.png")
    with pytest.warns(UserWarning, match="overview.png"):
        assert np.array_equal(open_stack(tmp_path).data, VOLUME)


@pytest.mark.parametrize("other", ["mask{}.png", "frame{}_mask.PNG", "frame{}.jpg"])
def test_two_series_are_named_and_a_glob_chooses(tmp_path, other):
    write_frames(tmp_path, "frame{}.tif")
    write_frames(tmp_path, other)
    with pytest.raises(ContourTrackError, match=r"frame1\.tif to frame100\.tif") as error:
        open_stack(tmp_path)
    assert other.format(1) in str(error.value)
    assert np.array_equal(open_stack(tmp_path / "frame*.tif").data, VOLUME)
    assert np.array_equal(open_stack(tmp_path, files=["frame9.tif", "frame1.tif"]).data, VOLUME[[2, 0]])


def test_interleaved_channels_are_not_taken_for_frames(tmp_path):
    for channel in (1, 2):
        write_frames(tmp_path, f"cell_t{{}}_ch{channel}.tif")
    with pytest.raises(ContourTrackError, match=r"such as .*/cell_t\*_ch1\.tif"):
        open_stack(tmp_path)


def test_sixteen_bit_colour_keeps_every_bit(tmp_path):
    pixels = np.dstack(VOLUME[:3]).astype(np.uint16) * 3
    cv2.imwrite(str(tmp_path / "a.png"), pixels[..., ::-1])
    assert np.array_equal(open_stack(tmp_path / "a.png").data[0], pixels)


def test_a_frame_of_another_size_is_named(tmp_path):
    write_frames(tmp_path)
    Image.fromarray(VOLUME[0, :9]).save(tmp_path / "frame10.PNG")
    with pytest.raises(ContourTrackError, match=r"frame1\.PNG has 20×30, but frame10\.PNG has 9×30"):
        open_stack(tmp_path)


def test_only_the_frame_asked_for_is_decoded_and_a_damaged_one_is_named(tmp_path):
    write_frames(tmp_path)
    damaged = tmp_path / "frame9.PNG"
    damaged.write_bytes(damaged.read_bytes()[:200])
    data = open_stack(tmp_path).data
    assert np.array_equal(data[3], VOLUME[3])
    with pytest.raises(ContourTrackError, match=r"frame9\.PNG"):
        data[2].compute()


def test_palettes_give_colours_and_grey_joins_colour(tmp_path):
    greys = np.repeat(np.arange(255, -1, -1, dtype=np.uint8)[:, None], 3, axis=1)
    colours = np.random.default_rng(0).integers(0, 255, (256, 3), np.uint8)
    for name, palette in {"a.GIF": greys, "b.png": colours, "c.tif": colours}.items():
        image = Image.fromarray(VOLUME[0])
        image.putpalette(palette.tobytes())
        image.save(tmp_path / name)
    assert np.array_equal(open_stack(tmp_path / "a.GIF").data[0], 255 - VOLUME[0])
    assert np.array_equal(open_stack(tmp_path).data, [each[VOLUME[0]] for each in (greys, colours, colours)])


def test_sixteen_bits_and_animations(tmp_path):
    write_frames(tmp_path, frames=VOLUME.astype(np.uint16) * 200)
    assert np.array_equal(open_stack(tmp_path).data, VOLUME.astype(int) * 200)
    first, *rest = map(Image.fromarray, VOLUME)
    first.save(tmp_path / "loop.gif", save_all=True, append_images=rest, duration=50)
    stack = open_stack(tmp_path / "loop.gif")
    assert np.array_equal(stack.data[..., 1], VOLUME)
    assert stack.times == pytest.approx(np.arange(6) * 0.05)


def test_dates_in_names_are_times_but_counters_are_not(tmp_path):
    write_frames(tmp_path, "count_2019{:06}.png")
    assert open_stack(tmp_path).times is None
    for hour in (6, 9):
        Image.fromarray(VOLUME[0]).save(tmp_path / f"ir_20200901_{hour:02}30.png")
    assert open_stack(tmp_path / "ir*").times.astype(str).tolist() == ["2020-09-01T06:30:00", "2020-09-01T09:30:00"]


def test_a_folder_of_stacks_is_a_batch(tmp_path):
    for name in ("scan10.tif", "scan2.tif"):
        tifffile.imwrite(tmp_path / name, VOLUME)
    for name in ("frames", "nothing"):
        (tmp_path / name).mkdir()
    write_frames(tmp_path / "frames")
    assert [path.name for path in find_stacks(tmp_path)] == ["frames", "scan2.tif", "scan10.tif"]
    for name, cause in {"": "batch", "nothing": "no stack", "gone": "does not exist", "*.avi": "matches"}.items():
        with pytest.raises(ContourTrackError, match=cause):
            open_stack(tmp_path / name)
