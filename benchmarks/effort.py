"""Volumes from one outline, and the whole job: clicks until it is right, and outlines in side views."""

from benchmarks.cases import CASES, VOLUMES, means, scorer, show


def volumes() -> None:
    for protocol in "one", "open", "keys":
        show(f"adaptive, {protocol}", means(scorer().product(), protocol, VOLUMES).drop(columns="fps"))


def main() -> None:
    effort = scorer("score_effort")
    show("A box, and then clicks", effort.means("clicks", CASES, most=4))
    show("The same on videos", effort.means("clicks", CASES, ["davis"], most=4))
    show("Outlines in several planes", effort.means("planes", CASES))
