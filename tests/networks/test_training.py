import itertools
from dataclasses import replace

import numpy as np
import torch

from napari_contourtrack.levelset.distance import depth_within_frames
from napari_contourtrack.networks import runtime
from napari_contourtrack.networks.descriptions import BLOCK, STEP
from napari_contourtrack.networks.step import CHANNELS
from napari_contourtrack.networks.training.architecture import UNet
from napari_contourtrack.networks.training.block_architecture import BlockNet
from napari_contourtrack.networks.training.block_episodes import episode
from napari_contourtrack.networks.training.block_losses import STEEPEST, block_losses
from napari_contourtrack.networks.training.export import export
from napari_contourtrack.networks.training.loop import train
from napari_contourtrack.networks.training.rollouts import rollouts
from napari_contourtrack.networks.training.step_losses import step_losses
from napari_contourtrack.networks.training.targets import Target
from napari_contourtrack.networks.training.volume_targets import VolumeTarget
from tests.scenes import discs, line
from tests.solids import ball, scan_of

STACK, TRUTH = discs(line((30, 25), (42, 60), 8))


def trained(steps, seed=0):
    torch.manual_seed(seed)
    network, rng = UNet(CHANNELS), np.random.default_rng(seed)
    targets = itertools.repeat(Target(STACK[..., None] / np.float32(255), TRUTH.astype(np.float32), False))
    return network, list(train(network, step_losses(network, rollouts(targets, rng), {32: 1}, rng), [0.01] * steps))


def test_training_learns_and_the_exported_network_answers_alike(tmp_path, monkeypatch):
    network, overlaps = trained(12)
    assert overlaps[0] < 0.5 and overlaps[-1] > 0.8
    (tmp_path / "weights").mkdir()
    export(network, tmp_path / "weights" / "trained")
    monkeypatch.setattr(runtime, "files", lambda package: tmp_path)
    inputs = torch.randn(2, CHANNELS, 40, 40)
    found = runtime._session(replace(STEP, id="trained")).run(None, {"inputs": inputs.numpy()})
    for exported, own in zip(found, network.eval()(inputs), strict=True):
        np.testing.assert_allclose(exported, own.detach(), atol=2e-3)


def test_a_seed_decides_the_weights():
    first, again, other = (trained(2, seed)[0].samples.weight for seed in (0, 0, 1))
    assert torch.equal(first, again) and not torch.equal(first, other)


def test_the_block_network_learns_and_is_exported(tmp_path, monkeypatch):
    torch.manual_seed(0)
    network, rng, true = BlockNet(), np.random.default_rng(0), ball((12, 20, 20), (5, 9, 10), (4, 6, 7))
    depth = depth_within_frames(true) - depth_within_frames(~true)
    target = VolumeTarget(scan_of(60 * true), true.astype("f4"), depth, 1.0, 5, true[5])
    episodes = (episode(target, rng) for _ in itertools.count())
    overlaps = list(train(network, block_losses(network, episodes), [0.008] * 14, batches=3, steepest=STEEPEST))
    assert overlaps[0] < 0.6 and np.mean(overlaps[-3:]) > 0.7
    (tmp_path / "weights").mkdir()
    export(network, tmp_path / "weights" / "trained")
    monkeypatch.setattr(runtime, "files", lambda package: tmp_path)
    inputs = torch.rand(1, network.channels, 8, 24, 16)
    (found,) = runtime._session(replace(BLOCK, id="trained")).run(None, {"inputs": inputs.numpy()})
    np.testing.assert_allclose(found, network(inputs).detach(), rtol=0.02, atol=0.05)
