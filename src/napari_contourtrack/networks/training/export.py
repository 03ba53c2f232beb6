"""Write a network as ONNX, which tracking runs without torch."""

import copy
import io
import warnings
from pathlib import Path

import torch


def export(network: torch.nn.Module, channels: int, path: Path) -> None:
    written, free = io.BytesIO(), {0: "batch", 2: "rows", 3: "columns"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the newer exporter needs another package, and ten seconds
        torch.onnx.export(
            copy.deepcopy(network).eval(),
            (torch.zeros(1, channels, 32, 32),),
            written,  # type: ignore[arg-type]
            input_names=["inputs"],
            output_names=["log_odds", "scores"],
            dynamic_axes={"inputs": free, "log_odds": {0: "batch", 1: "rows", 2: "columns"}, "scores": {0: "batch"}},
            opset_version=17,
            dynamo=False,
        )
    partial = path.with_suffix(".partial")
    partial.write_bytes(written.getvalue())
    partial.replace(path)
