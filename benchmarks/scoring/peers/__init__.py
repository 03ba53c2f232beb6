"""What a user might run in place of the plugin, each set up as the manual's figures have it."""

from functools import partial

from benchmarks.scoring.peers import steps
from benchmarks.scoring.peers.propagation import propagate
from benchmarks.scoring.trackers import Tracker

PEERS: dict[str, Tracker] = {
    "hold": partial(propagate, step=steps.hold),
    "flow": partial(propagate, step=steps.flow),
    "flow-grabcut": partial(propagate, step=steps.flow_then_grabcut),
    "chan-vese": partial(propagate, step=steps.chan_vese),
    "snake": partial(propagate, step=steps.snake),
}
