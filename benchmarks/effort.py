"""Volumes from one outline, and the whole job: clicks until it is right, outlines in side views, and proofreading."""

from benchmarks.output import show
from benchmarks.scoring.accuracy import means
from benchmarks.scoring.effort import effort_means, from_clicks, from_draft, from_planes
from benchmarks.scoring.groups import VOLUMES


def volumes() -> None:
    for protocol in "one", "open", "keys":
        show(f"adaptive, {protocol}", means(protocol=protocol, groups=VOLUMES))


def main() -> None:
    show("A box, and then clicks", effort_means(from_clicks, of_each=slice(4)))
    show("The same on videos", effort_means(from_clicks, ["davis"], of_each=slice(4)))
    show("Outlines in several planes", effort_means(from_planes))


def review() -> None:
    show("A draft with a planted error", effort_means(from_draft, of_each=slice(4)))
