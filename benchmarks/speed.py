"""Each method's frames per second on davis beside its peer's in the same run, and the time to a first frame.

    python -m benchmarks.speed [--frames 16]

Only the start of each video is tracked, which counts setting up more heavily. `--frames 0` tracks them whole.
"""

import argparse
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np

import napari_contourtrack as ct
from benchmarks.scoring.cases import cases_of
from benchmarks.scoring.peers import PEERS
from benchmarks.scoring.protocols import Task, trial_of
from benchmarks.scoring.trackers import Tracker, track

METHODS_BY_PEER = {
    "flow": ["adaptive"],
    "chan-vese": ["level-set-prior", "level-set-flow"],
    "snake": ["spline-cues", "spline-metropolis", "spline-condensation"],
}
FIRST_FRAME = """
import numpy as np, napari_contourtrack as ct
stack = np.random.default_rng(0).integers(0, 99, (2, 256, 256), np.uint8)
stack[:, 100:160, 100:160] += 120
np.asarray(ct.track(stack, {0: stack[0] > 110}).labels[1])
"""


def seconds(tracker: Tracker, task: Task) -> float:
    start = time.perf_counter()
    result = tracker(task)
    if isinstance(result, ct.Result):
        np.asarray(result.labels), np.asarray(result.uncertainty), len(result.table)
    return time.perf_counter() - start


def new_process(code: str) -> float:
    """The best of three, so the first may fill the caches."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", code], check=True)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=16)
    limit = parser.parse_args().frames or None
    trackers = {peer: PEERS[peer] for peer in METHODS_BY_PEER}
    trackers |= {method: partial(track, method=method) for methods in METHODS_BY_PEER.values() for method in methods}
    spent, frames = dict.fromkeys(trackers, 0.0), 0
    for case in cases_of("davis"):  # case by case, so that a busy spell slows all alike
        task = trial_of(case).task
        for name, tracker in trackers.items():
            if not frames:
                seconds(tracker, replace(task, stack=task.stack[:3]))
            spent[name] += seconds(tracker, replace(task, stack=task.stack[:limit]))
        frames += len(task.stack[:limit])
    for peer, methods in METHODS_BY_PEER.items():
        for method in methods:
            ratio = spent[peer] / spent[method]
            print(
                f"{method:20} {frames / spent[method]:5.1f} fps, {ratio:.2f}x {peer} ({frames / spent[peer]:.1f} fps)"
            )
    ours, napari = new_process(FIRST_FRAME), new_process("import napari.layers")
    print(f"first frame in a new process: {ours:.2f} s, {ours / napari:.2f}x `import napari.layers`")


if __name__ == "__main__":
    main()
