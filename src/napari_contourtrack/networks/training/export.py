"""Write a network as tracking runs it, without torch: its graph as ONNX, and its weights by name beside that."""

import io
import warnings
from pathlib import Path

import numpy as np
import onnx
import torch

from napari_contourtrack.networks.training.architecture import UNet


def export(network: UNet, path: Path) -> None:
    """`path` is without a suffix. The graph holds no weights, so that learnt ones can take the shipped ones' place."""
    network, written, free = network.folded(), io.BytesIO(), {0: "batch", 2: "rows", 3: "columns"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the newer exporter needs another package, and ten seconds
        torch.onnx.export(
            network,
            (torch.zeros(1, network.channels, 32, 32),),
            written,  # type: ignore[arg-type]
            input_names=["inputs"],
            output_names=["log_odds", "scores"],
            dynamic_axes={"inputs": free, "log_odds": {0: "batch", 1: "rows", 2: "columns"}, "scores": {0: "batch"}},
            opset_version=17,
            dynamo=False,
        )
    model, weights = onnx.load_from_string(written.getvalue()), network.weights()
    for tensor in model.graph.initializer:
        onnx.external_data_helper.set_external_data(tensor, tensor.name)
        tensor.ClearField("raw_data")
    np.savez(arrays := io.BytesIO(), **weights)  # type: ignore[arg-type]
    for suffix, content in (".onnx", model.SerializeToString()), (".npz", arrays.getvalue()):
        path.with_suffix(".partial").write_bytes(content)  # training may be stopped at any moment
        path.with_suffix(".partial").replace(path.with_suffix(suffix))
