"""How much faster a batch is on two workers than on one."""

import contextlib
import io
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import tifffile

import napari_contourtrack as ct
from benchmarks.scale import Scene
from napari_contourtrack.cli.batch import run_batch
from napari_contourtrack.cli.job import Job
from napari_contourtrack.cli.options import Options
from napari_contourtrack.tracking.running.cluster import alone, connect, local_cluster


def _warm_up_worker(stack: Path, outlines: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, alone():
        Job.open(stack, Path(folder), Options(frames=":3", quiet=True)).track(outlines)


def main(frames: int = 100, stacks: int = 8) -> None:
    scene, seconds, labels = Scene(frames, side=256, tile=256), [], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "stacks").mkdir()
        stack = scene.stack().compute()
        for number in range(stacks):
            tifffile.imwrite(folder / f"stacks/{number}.tif", stack + number)
        first = np.zeros_like(stack)
        first[0] = ct.Outline.from_polygon(scene.outlines(0)[1]).to_mask(stack.shape[1:])
        tifffile.imwrite(folder / "first.tif", first)
        for workers in 1, 2:
            with local_cluster(workers) as cluster, connect(cluster) as client:
                warm_up = partial(_warm_up_worker, folder / "stacks/0.tif", folder / "first.tif")
                client.gather([client.submit(warm_up, workers=[each], pure=False) for each in client.nthreads()])
                output, began = folder / str(workers), time.perf_counter()
                with contextlib.redirect_stdout(io.StringIO()):
                    given = folder / "stacks", folder / "first.tif", output
                    assert run_batch(*given, resume=False, options=Options(quiet=True), link=False, like=None)
                seconds.append(time.perf_counter() - began)
            labels.append([tifffile.imread(output / f"{number}/labels.tif") for number in range(stacks)])
            print(f"{f'{stacks} stacks of {scene.frames} frames, {workers} workers':38}{seconds[-1]:8.1f} s")
    same = "identical" if np.array_equal(*labels) else "DIFFERENT"
    print(f"{'  speed-up':38}{seconds[0] / seconds[1]:8.2f} ×   {same} labels")
