"""Many objects at once: generated cells that drift over frames of 1024 x 1024."""

from benchmarks.scoring.crowd import MEANINGS, crowd_scores


def main() -> None:
    for name, value in crowd_scores().items():
        print(f"{name:8} {value:5.2f}  {MEANINGS[name]}")
