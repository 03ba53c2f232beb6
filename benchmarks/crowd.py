"""Many objects at once: generated cells that drift over frames of 1024 x 1024."""

from benchmarks.cases import scorer

_MEANINGS = {
    "flows": "a frame with 100 cells, in optical flows of the whole frame",
    "growth": "the time for 400 cells over that for 100",
    "threads": "how much faster 100 cells are with every core than with one",
    "iou": "the mean overlap of the 100 cells on the last frame",
}


def main() -> None:
    for name, value in scorer("crowd").measure().items():
        print(f"{name:8} {value:5.2f}  {_MEANINGS[name]}")
