"""Write a network as tracking runs it, without torch: its graph as ONNX, and its weights by name beside that."""

import copy
import io
import warnings
from pathlib import Path

import numpy as np
import onnx
import torch

from napari_contourtrack.networks.training.architecture import Foldable, UNet
from napari_contourtrack.networks.training.block_architecture import BlockNet
from napari_contourtrack.networks.training.cell_architecture import CellNet
from napari_contourtrack.networks.training.finder_architecture import FinderNet


def export(network: Foldable | BlockNet, path: Path) -> None:
    """`path` is without a suffix. The graph holds no weights, so that learnt ones can take the shipped ones' place."""
    axes = ["frames", "rows", "columns"] if isinstance(network, BlockNet) else ["rows", "columns"]
    shape, outputs = (1, network.channels, *[32] * len(axes)), {"log_odds": dict(enumerate(axes, 1))}
    stored: type | None = np.float16  # which halves the largest file of the package
    if isinstance(network, UNet):
        stored, outputs["scores"] = np.float32, {}
    elif isinstance(network, CellNet):
        outputs = {"log_odds": dict(enumerate(axes, 2)), "features": {2: "half the rows", 3: "half the columns"}}
    elif isinstance(network, FinderNet):
        stored, outputs = None, {"log_odds": dict(enumerate(axes, 2))}
    ready = copy.deepcopy(network).eval() if isinstance(network, BlockNet) else network.folded()
    for weights in () if stored else ready.parameters():
        torch.nn.init.normal_(weights)  # the exporter would keep only one of those that are equal
    write(ready, shape, {"inputs": dict(enumerate(axes, 2)), **outputs}, stored, path)


def write(
    network: torch.nn.Module, shape: tuple[int, ...], free: dict[str, dict[int, str]], stored: type | None, path: Path
) -> None:
    """`free` has the free axes of the input, and then of each output. With no `stored` type, no weights are kept."""
    written = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the newer exporter needs another package, and ten seconds
        torch.onnx.export(
            network,
            (torch.zeros(shape),),
            written,  # type: ignore[arg-type]
            input_names=["inputs"],
            output_names=list(free)[1:],
            dynamic_axes={name: {0: "batch", **axes} for name, axes in free.items()},
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(written.getvalue())
    weights: dict[str, np.ndarray] = {}
    for tensor in model.graph.initializer:
        weights[tensor.name] = onnx.numpy_helper.to_array(tensor).astype(stored or np.float32)
        onnx.external_data_helper.set_external_data(tensor, tensor.name)
        tensor.ClearField("raw_data")
    arrays = io.BytesIO()
    np.savez(arrays, **weights)  # type: ignore[arg-type]
    for suffix, content in (".onnx", model.SerializeToString()), (".npz", arrays.getvalue()):
        if suffix == ".npz" and not stored:
            continue
        path.with_suffix(".partial").write_bytes(content)  # training may be stopped at any moment
        path.with_suffix(".partial").replace(path.with_suffix(suffix))
