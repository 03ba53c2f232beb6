import av
import numpy as np
import pytest
from PIL import Image

from napari_contourtrack import ContourTrackError, open_stack
from napari_contourtrack.io.stacks import cache, video_decoding
from tests.io.stacks.writing import write_video

COUNT = 60
ROWS, COLUMNS = np.mgrid[:48, :64]
FRAMES = np.array([128 + 100 * np.sin((COLUMNS - k) / 5) * np.cos((ROWS + k / 3) / 7) for k in range(COUNT)], np.uint8)
REORDERED = {"g": "12", "bf": "2"}


def played(path):
    with av.open(str(path)) as container:
        return np.array([frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)])


@pytest.fixture(autouse=True)
def small_cache(monkeypatch):
    monkeypatch.setattr(cache, "BUDGET", 250_000)  # fewer frames than the video has


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("closed.mp4", "libx264", REORDERED),
        ("open.MOV", "libx264", REORDERED | {"x264-params": "open-gop=1"}),
        ("a.mkv", "libx264", REORDERED),
        ("untimed.avi", "libx264", REORDERED),
        ("open.avi", "mpeg4", REORDERED),
        ("plain.avi", "mpeg4", {"g": "12"}),
        ("a.mpg", "mpeg2video", REORDERED),
        ("camcorder.MTS", "libx264", REORDERED),
        ("broadcast.ts", "mpeg2video", REORDERED),
        ("a.flv", "libx264", REORDERED),
        ("trimmed.mp4", "libx264", REORDERED | {"stamps": range(-5, COUNT)}),
    ],
)
def test_frames_are_exact_in_any_order(tmp_path, name, codec, options):
    write_video(tmp_path / name, FRAMES, codec, **options)
    expected, data = played(tmp_path / name), open_stack(tmp_path / name).data
    assert data.shape == expected.shape
    for frame in [*np.random.default_rng(0).permutation(len(data))[:30], *range(len(data))[::-1]]:
        assert np.array_equal(data[frame].compute(scheduler="sync"), expected[frame]), frame
    assert np.array_equal(data.compute(scheduler="threads", num_workers=4), expected)


@pytest.mark.parametrize(("direction", "most"), [(1, 1.1), (-1, 1.5)])
def test_reading_in_order_decodes_few_frames_twice(tmp_path, monkeypatch, direction, most):
    write_video(tmp_path / "a.mp4", FRAMES, g="15")
    decode, count = video_decoding.decoded, []
    monkeypatch.setattr(video_decoding, "decoded", lambda *given: (count.append(1) or each for each in decode(*given)))
    data = open_stack(tmp_path / "a.mp4").data
    for frame in range(COUNT)[::direction]:
        data[frame].compute(scheduler="sync")
    assert COUNT <= len(count) <= most * COUNT


def test_a_variable_frame_rate_gives_true_times(tmp_path):
    stamps = np.cumsum(np.random.default_rng(0).integers(1, 5, COUNT))
    write_video(tmp_path / "a.mp4", FRAMES, stamps=stamps.tolist())
    assert open_stack(tmp_path / "a.mp4").times == pytest.approx((stamps - stamps[0]) / 25)


def test_a_phones_rotation_is_applied(tmp_path):
    write_video(tmp_path / "a.mp4", FRAMES[:5])
    upright, content = played(tmp_path / "a.mp4"), (tmp_path / "a.mp4").read_bytes()
    matrix = content.index(b"tkhd") + 44
    clockwise = np.array([0, 2**16, 0, -(2**16), 0, 0, 0, 0, 2**30], ">i4").tobytes()
    (tmp_path / "b.mp4").write_bytes(content[:matrix] + clockwise + content[matrix + 36 :])
    assert np.array_equal(open_stack(tmp_path / "b.mp4").data, np.rot90(upright, -1, axes=(1, 2)))


@pytest.mark.parametrize("muxing", [None, {"movflags": "faststart"}])
def test_an_mp4_that_is_cut_short_is_refused(tmp_path, muxing):
    write_video(tmp_path / "a.mp4", FRAMES, muxing=muxing)
    content = (tmp_path / "a.mp4").read_bytes()
    (tmp_path / "a.mp4").write_bytes(content[: len(content) * 3 // 4])
    with pytest.raises(ContourTrackError, match="cut short"):
        open_stack(tmp_path / "a.mp4")


@pytest.mark.parametrize(("layout", "bits"), [("gray10le", 10), ("gray12le", 12), ("gbrp12le", 12)])
def test_deep_video_keeps_its_counts(tmp_path, layout, bits):
    counts = (np.arange(4096, dtype="<u2") % 2**bits).reshape(64, 64)
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream, frame = container.add_stream("ffv1", 10), av.VideoFrame(64, 64, layout)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = 64, 64, layout
        for plane in frame.planes:
            plane.update(counts.tobytes())
        container.mux([*stream.encode(frame), *stream.encode()])
    assert (np.atleast_3d(open_stack(tmp_path / "a.mkv").data[0].compute()) == counts[..., None]).all()


@pytest.mark.parametrize("changing", [False, True])
def test_a_palette_video_is_the_same_however_a_frame_is_reached(tmp_path, changing):
    with av.open(str(tmp_path / "a.avi"), "w") as container:
        stream = container.add_stream("rawvideo", 10)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = 32, 32, "pal8"
        for t in range(6):
            palette = np.column_stack([[255] * 256, *[np.arange(256) + 5 * t * changing] * 3]).astype("u1")
            container.mux(stream.encode(av.VideoFrame.from_ndarray((np.full((32, 32), 9 * t, "u1"), palette), "pal8")))
    data = open_stack(tmp_path / "a.avi").data
    assert [data[t, 0, 0, 0].compute() for t in (4, 2, 5)] == [t * (9 + 5 * changing) for t in (4, 2, 5)]


@pytest.mark.parametrize("name", ["a.webp", "a.gif", "a.png"])
def test_an_animation_has_its_times(tmp_path, name):
    first, *rest = (Image.new("RGB", (9, 9), (60 * t, 0, 0)) for t in range(4))
    first.save(tmp_path / name, save_all=True, append_images=rest, duration=[100, 200, 300, 400])
    assert open_stack(tmp_path / name).times == pytest.approx([0, 0.1, 0.3, 0.6])
