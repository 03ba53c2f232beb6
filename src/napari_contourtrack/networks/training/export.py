"""Write a network as tracking runs it, without torch: its graph as ONNX, and its weights by name beside that."""

import copy
import io
import warnings
from pathlib import Path

import numpy as np
import onnx
import torch

from napari_contourtrack.networks.training.architecture import UNet
from napari_contourtrack.networks.training.block_architecture import BlockNet
from napari_contourtrack.networks.training.finder_architecture import FinderNet


def export(network: UNet | BlockNet | FinderNet, path: Path) -> None:
    """`path` is without a suffix. The graph holds no weights, so that learnt ones can take the shipped ones' place."""
    if isinstance(network, UNet):
        network, axes, outputs = network.folded(), ["rows", "columns"], ["log_odds", "scores"]
    elif isinstance(network, FinderNet):
        network, axes, outputs = network.folded(), ["rows", "columns"], ["log_odds"]
        for weights in network.parameters():
            torch.nn.init.normal_(weights)  # the exporter would keep only one of those that are equal
    else:
        network, axes, outputs = copy.deepcopy(network).eval(), ["frames", "rows", "columns"], ["log_odds"]
    free = {name: {0: "batch"} for name in ("inputs", *outputs)}
    free["inputs"].update(enumerate(axes, 2))
    free["log_odds"].update(enumerate(axes, 1 + isinstance(network, FinderNet)))
    stored = np.float32 if isinstance(network, UNet) else np.float16  # which halves the largest file of the package
    written = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the newer exporter needs another package, and ten seconds
        torch.onnx.export(
            network,
            (torch.zeros(1, network.channels, *[32] * len(axes)),),
            written,  # type: ignore[arg-type]
            input_names=["inputs"],
            output_names=outputs,
            dynamic_axes=free,
            opset_version=17,
            dynamo=False,
        )
    model, weights = onnx.load_from_string(written.getvalue()), {}
    for tensor in model.graph.initializer:
        weights[tensor.name] = onnx.numpy_helper.to_array(tensor).astype(stored)
        onnx.external_data_helper.set_external_data(tensor, tensor.name)
        tensor.ClearField("raw_data")
    np.savez(arrays := io.BytesIO(), **weights)  # type: ignore[arg-type]
    for suffix, content in (".onnx", model.SerializeToString()), (".npz", arrays.getvalue()):
        if suffix == ".npz" and isinstance(network, FinderNet):  # no weights of it are shipped
            continue
        path.with_suffix(".partial").write_bytes(content)  # training may be stopped at any moment
        path.with_suffix(".partial").replace(path.with_suffix(suffix))
