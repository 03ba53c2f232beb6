"""The image encoder: a Hiera transformer, and the neck that brings its stages to the decoder's widths."""

from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np

from napari_contourtrack.networks.sam.graph import Graph, Tensor, chained

_BACKBONE, _NECK = "vision_encoder.backbone", "vision_encoder.neck.convs"


def encoder(graph: Graph, side: int, backbone: Mapping[str, Any]) -> bytes:
    """From a `picture` to its features at a 16th, an 8th and a 4th of its resolution."""
    features = graph.convolved(graph.input("picture", 1, side, side, 3), f"{_BACKBONE}.patch_embed.projection", 4)
    size, number, stages = side // 4, 0, []
    features = graph.add(features, _positions(graph.weights, size))
    for stage, count in enumerate(backbone["blocks_per_stage"]):
        for index in range(count):
            halving = stage > 0 and index == 0
            window = backbone["window_size_per_stage"][stage - 1 if halving else stage]
            if number in backbone["global_attention_blocks"]:
                window = size
            heads = backbone["num_attention_heads_per_stage"][stage]
            features = _block(graph, features, f"{_BACKBONE}.blocks.{number}", size, window, heads, halving)
            size, number = size // 2 if halving else size, number + 1
        stages.append(features)
    top = graph.op("Resize", graph.linear(stages[3], f"{_NECK}.0"), None, np.array([1.0, 2, 2, 1]), mode="nearest")
    coarse = graph.add(graph.linear(stages[2], f"{_NECK}.1"), top)
    middle = graph.product(stages[1], *chained(graph.layer(f"{_NECK}.2"), graph.layer("mask_decoder.conv_s1")))
    fine = graph.product(stages[0], *chained(graph.layer(f"{_NECK}.3"), graph.layer("mask_decoder.conv_s0")))
    return graph.serialised(coarse, middle, fine)


def _positions(weights: Mapping[str, np.ndarray], size: int) -> np.ndarray:
    whole, tile = weights[f"{_BACKBONE}.pos_embed"][0], weights[f"{_BACKBONE}.pos_embed_window"][0]
    stretched = np.stack([cv2.resize(plane, (size, size), interpolation=cv2.INTER_CUBIC) for plane in whole])
    repeats = size // tile.shape[-1]
    return np.moveaxis(stretched + np.tile(tile, (1, repeats, repeats)), 0, -1)


def _block(graph: Graph, features: Tensor, name: str, size: int, window: int, heads: int, halving: bool) -> Tensor:
    """Attention within windows of `window` tokens a side, and a perceptron. The first of a stage halves the size."""
    matrix, bias = graph.layer(f"{name}.attn.qkv")
    width, count = len(matrix) // 3, -(-size // window)
    normalised = graph.normalised(features, f"{name}.layer_norm1")
    windows = _windows(graph, normalised, size, window, matrix.shape[1])
    queries, keys, values = (
        graph.product(windows, *part, rough=True) for part in zip(np.split(matrix, 3), np.split(bias, 3), strict=True)
    )
    if halving:
        features = _halved(graph, graph.linear(normalised, f"{name}.proj"), size, width)
        queries = graph.reshaped(_halved(graph, queries, window, width), count**2, -1, width)
        size, window = size // 2, window // 2
    attended = graph.reshaped(graph.attention(queries, keys, values, heads), count, count, window, window, width)
    attended = graph.reshaped(graph.transposed(attended, 0, 2, 1, 3, 4), 1, count * window, count * window, width)
    attended = graph.sliced(attended, (1, 2), 0, size)
    features = graph.add(features, graph.linear(attended, f"{name}.attn.proj", rough=True))
    hidden = graph.linear(graph.normalised(features, f"{name}.layer_norm2"), f"{name}.mlp.proj_in", rough=True)
    return graph.add(features, graph.linear(graph.op("Gelu", hidden), f"{name}.mlp.proj_out", rough=True))


def _windows(graph: Graph, features: Tensor, size: int, window: int, width: int) -> Tensor:
    """(windows, tokens, channels), with zeros beyond the picture."""
    count, padding = -(-size // window), -size % window
    if padding:
        features = graph.op("Pad", features, np.array([0, 0, 0, 0, 0, padding, padding, 0], np.int64))
    features = graph.transposed(graph.reshaped(features, count, window, count, window, width), 0, 2, 1, 3, 4)
    return graph.reshaped(features, count**2, window**2, width)


def _halved(graph: Graph, features: Tensor, size: int, width: int) -> Tensor:
    """The greatest of each two by two tokens, in squares of `size` a side."""
    rows = graph.op("ReduceMax", graph.reshaped(features, -1, 2, size * width), axes=[1], keepdims=0)
    both = graph.op("ReduceMax", graph.reshaped(rows, -1, 2, width), axes=[1], keepdims=0)
    return graph.reshaped(both, -1, size // 2, size // 2, width)
