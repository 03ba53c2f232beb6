"""Whoever runs the tasks, the result is the same."""

import os
from collections import Counter
from functools import partial

import dask
import dask.array as da
import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.cli import main
from napari_contourtrack.tracking.running import workers
from napari_contourtrack.tracking.running.cluster import local_cluster
from tests.discs import assert_same, drifting

distributed = pytest.importorskip("distributed")

STACK, TRUTH = drifting(13, (48, 56), objects=2)
OUTLINES = {1: TRUTH[1], 4: {2: TRUTH[4] == 2}, 9: TRUTH[9]}


@pytest.fixture(scope="module")
def expected():
    with dask.config.set(scheduler="synchronous"):
        return ct.track(STACK, OUTLINES)


@pytest.fixture(autouse=True)
def short_rounds(monkeypatch):
    monkeypatch.setattr(workers, "_MOST_REMOTE_FRAMES", 3)


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def on(client, *arguments, **options):
    # With the client itself in dask's settings, a killed worker could not be given them when it starts again.
    with client.as_current(), dask.config.set(scheduler="distributed"):
        return ct.track(*arguments, **options)


def test_objects_on_several_threads(expected):
    with dask.config.set(num_workers=8):
        assert_same(ct.track(da.from_array(STACK, (4, 16, 16)), OUTLINES), expected)


@pytest.mark.parametrize("kind", ["numpy", "lazy", "persisted"])
def test_a_cluster(cluster, expected, tmp_path, kind):
    stack = STACK if kind == "numpy" else da.from_array(STACK, (5, 24, -1))
    stack = cluster.persist(stack + 0) if kind == "persisted" else stack
    assert_same(on(cluster, stack, OUTLINES, store=tmp_path), expected)


def test_a_cluster_reads_each_chunk_once_and_not_here(cluster, tmp_path):
    def logged(folder, block, block_id=None):
        with (folder / str(os.getpid())).open("a") as log:
            print(*block_id, file=log)
        return block

    lazy = da.from_array(STACK, (5, -1, -1)).map_blocks(partial(logged, tmp_path), meta=STACK[:0], dtype=STACK.dtype)
    on(cluster, lazy, {0: {1: TRUTH[0] == 1}, 4: {2: TRUTH[4] == 2}})
    reads = Counter(line for log in tmp_path.iterdir() for line in log.read_text().splitlines())
    assert reads.pop("0 0 0") <= 2  # the backward pass from frame 4 reads it too
    assert reads == {f"{slab} 0 0": 1 for slab in (1, 2)}
    assert not (tmp_path / str(os.getpid())).exists()


def test_the_command_line_uses_a_running_cluster(cluster, expected, tmp_path):
    np.save(tmp_path / "stack.npy", STACK)
    np.save(tmp_path / "drawn.npy", [TRUTH[t] * (t in (1, 9)) + 2 * (t == 4) * (TRUTH[t] == 2) for t in range(13)])
    paths = [tmp_path / "stack.npy", "--outlines", tmp_path / "drawn.npy", "-o", tmp_path / "out"]
    with distributed.get_task_stream(cluster) as stream, pytest.raises(SystemExit, match="0"):
        main(["track", *map(str, paths), "--scheduler", cluster.scheduler.address])
    assert any(str(task["key"]).startswith("contourtrack") for task in stream.data)
    assert_same(ct.load(tmp_path / "out/project.contourtrack"), expected)


def test_the_local_cluster_listens_on_loopback_only(cluster):
    psutil = pytest.importorskip("psutil")
    processes = [psutil.Process(), *map(psutil.Process, cluster.run(os.getpid).values())]
    sockets = [each for process in processes for each in process.net_connections() if each.status == "LISTEN"]
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}


def test_a_killed_worker_changes_nothing(cluster, expected, tmp_path):
    def dying_once(mark, block, block_id=None):
        if block_id[0] == 6 and not mark.exists():
            mark.touch()
            os._exit(1)
        return block

    lazy = da.from_array(STACK, (1, -1, -1))
    lazy = lazy.map_blocks(partial(dying_once, tmp_path / "died"), meta=STACK[:0], dtype=STACK.dtype)
    result = on(cluster, lazy, OUTLINES)
    cluster.wait_for_workers(2, timeout=300)  # closing the cluster during a restart can hang
    assert (tmp_path / "died").exists()
    assert_same(result, expected)
