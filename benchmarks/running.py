"""Run parts, each in a process of its own, and keep what they print."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import groupby
from pathlib import Path

from benchmarks.parts import Part

_ONE_THREAD = dict.fromkeys(
    ("DASK_NUM_WORKERS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1"
)


def run_parts(parts: Sequence[Part], folder: Path, anew: bool = False) -> list[str]:
    """Run those that have no output yet: timed ones alone, and the others one to a core. Returns those that failed."""
    folder.mkdir(parents=True, exist_ok=True)
    missing, failed = [], []
    for part in parts:
        output = folder / f"{part.name}.txt"
        if anew:
            output.unlink(missing_ok=True)
        if output.exists():
            print(f"{part.name}: kept from an earlier run")
        else:
            missing.append(part)
    for timed, neighbours in groupby(missing, lambda part: part.timed):
        batch = list(neighbours)
        with ThreadPoolExecutor(1 if timed else os.cpu_count()) as pool:
            succeeded = list(pool.map(partial(_run, folder=folder), batch))
        failed += [part.name for part, success in zip(batch, succeeded, strict=True) if not success]
    return failed


def _run(part: Part, folder: Path) -> bool:
    module, began = part.call.partition("(")[0].rpartition(".")[0], time.perf_counter()
    command = [sys.executable, "-u", "-c", f"import {module}; {part.call}"]
    environment = os.environ | {"PYTHONUTF8": "1"} | ({} if part.timed else _ONE_THREAD)
    printed = folder / f"{part.name}.partial"
    with printed.open("wb") as file:
        failure = subprocess.run(command, stdout=file, stderr=subprocess.STDOUT, env=environment).returncode
    outcome = f"{'FAILED after ' if failure else ''}{time.perf_counter() - began:.0f} s"
    print(f"\n==== {part.name} ({part.figures}): {outcome}\n{printed.read_text('utf-8', 'replace')}", flush=True)
    if not failure:
        printed.replace(printed.with_suffix(".txt"))
    return not failure
