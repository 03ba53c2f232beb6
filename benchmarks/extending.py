"""What `Result.extend` costs, and what it loses against tracking all frames at once."""

import time

import numpy as np

import napari_contourtrack as ct
from benchmarks.scoring.cases import cases_of
from benchmarks.scoring.measures import iou
from benchmarks.storms import part, real
from tests.discs import drifting

AT_A_TIME = 3  # frames


def cost() -> None:
    for known in (20, 20, 500):  # the first round compiles
        stack, truth = drifting(known + 10)
        result = ct.track(stack[:known], {0: truth[0]})
        start = time.process_time()
        result.extend(stack)
        print(f"10 new frames after {known}: {time.process_time() - start:.2f} s of CPU")


def videos() -> None:
    scores = []
    for case in cases_of("davis")[:3]:
        stack, truth = (each[: 10 * AT_A_TIME + 1] for each in case.read())
        start = {0: truth[0] == 1}
        extended = ct.track(stack[: AT_A_TIME + 1], start, preset="video")
        for stop in range(2 * AT_A_TIME + 1, len(stack) + 1, AT_A_TIME):
            extended = extended.extend(stack[:stop])
        for result in ct.track(stack, start, preset="video"), extended:
            scores.append(np.mean(list(map(iou, np.asarray(result.labels)[1:] == 1, truth[1:] == 1))))
    print("davis, IoU: at once {:.2f}, in steps {:.2f}".format(*np.reshape(scores, (-1, 2)).mean(axis=0)))


def storms() -> None:
    for group in ("storm", "weak"):
        scores = []
        for whole, radius in real(group):
            made = part(whole, whole.hours % 1 == 0)
            start = {0: made.disc(0, radius)}
            extended = ct.track(part(made, slice(AT_A_TIME)).stack, start, preset="cyclone")
            for stop in range(2 * AT_A_TIME, len(made.hours) + AT_A_TIME, AT_A_TIME):
                extended = extended.extend(part(made, slice(stop)).stack)
            for result in ct.track(made.stack, start, preset="cyclone"), extended:
                misses = np.nan_to_num(made.misses_km(result), nan=1000)[1:]
                scores.append((misses.mean(), np.mean(misses <= result.table["centre_error_km"][1:])))
        at_once, in_steps = np.reshape(scores, (-1, 2, 2)).mean(axis=0).round(2)
        print(f"{group}, km and cover: at once {at_once}, {AT_A_TIME} hours at a time {in_steps}")


def main() -> None:
    cost()
    videos()
    storms()
