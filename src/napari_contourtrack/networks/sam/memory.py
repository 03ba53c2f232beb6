"""The memory encoder, which turns a picture and its mask into tokens, and the attention to such tokens."""

import numpy as np

from napari_contourtrack.networks.sam.graph import Graph, Operand, Tensor, chained
from napari_contourtrack.networks.sam.positions import MEMORY_WIDTH, WIDTH, rotations, sine_positions

_LAYERS, _EPSILON = 4, 1e-5


def memory_encoder(graph: Graph, side: int) -> bytes:
    """From the `coarse` features and a `mask` from -10 to 10, to a token for each of those features."""
    size, name = side // 16, "memory_encoder"
    coarse, mask = graph.input("coarse", 1, size, size, WIDTH), graph.input("mask", 1, side, side, 1)
    for index in range(4):
        layer = f"{name}.mask_downsampler.layers.{index}"
        mask = graph.op("Gelu", graph.normalised(graph.convolved(mask, f"{layer}.conv", 2), f"{layer}.layer_norm"))
    mask = graph.linear(mask, f"{name}.mask_downsampler.final_conv")
    features = graph.add(graph.linear(coarse, f"{name}.feature_projection"), mask)
    for index in range(2):
        layer = f"{name}.memory_fuser.layers.{index}"
        hidden = graph.convolved(features, f"{layer}.depthwise_conv", group=WIDTH)
        hidden = graph.linear(graph.normalised(hidden, f"{layer}.layer_norm"), f"{layer}.pointwise_conv1", rough=True)
        hidden = graph.linear(graph.op("Gelu", hidden), f"{layer}.pointwise_conv2", rough=True)
        features = graph.add(features, graph.op("Mul", hidden, graph.weights[f"{layer}.scale"]))
    return graph.serialised(graph.reshaped(graph.linear(features, f"{name}.projection"), size**2, MEMORY_WIDTH))


def memory_attention(graph: Graph, side: int) -> bytes:
    """From the `coarse` features to those of the remembered object.

    `values` are any number of remembered tokens, `keys` the same with their positions added, and `cosines` and
    `sines` those of their `rotations`.
    """
    size = side // 16
    features = graph.reshaped(graph.input("coarse", 1, size, size, WIDTH), 1, size**2, WIDTH)
    keys, values = (graph.input(name, 1, None, MEMORY_WIDTH) for name in ("keys", "values"))
    theirs = graph.input("cosines", None, WIDTH // 2), graph.input("sines", None, WIDTH // 2)
    every = np.ones((size, size), bool)
    angles = rotations(every, size)
    own = graph.op("Identity", np.cos(angles)), graph.op("Identity", np.sin(angles))
    features = graph.add(features, 0.1 * sine_positions(every, WIDTH))
    for index in range(_LAYERS):
        layer = f"memory_attention.layers.{index}"
        name, hidden = f"{layer}.self_attn", graph.normalised(features, f"{layer}.layer_norm1", _EPSILON)
        queries, own_keys = (_turned(graph, hidden, f"{name}.{part}", *own) for part in ("q_proj", "k_proj"))
        attended = graph.attention(queries, own_keys, hidden, 1)
        features = graph.add(features, _projected(graph, attended, name))

        name, hidden = f"{layer}.cross_attn_image", graph.normalised(features, f"{layer}.layer_norm2", _EPSILON)
        queries = _turned(graph, hidden, f"{name}.q_proj", *own)
        attended = graph.attention(queries, _turned(graph, keys, f"{name}.k_proj", *theirs), values, 1)
        features = graph.add(features, _projected(graph, attended, name))

        hidden = graph.normalised(features, f"{layer}.layer_norm3", _EPSILON)
        hidden = graph.op("Relu", graph.linear(hidden, f"{layer}.linear1", rough=True))
        features = graph.add(features, graph.linear(hidden, f"{layer}.linear2", rough=True))
    features = graph.normalised(features, "memory_attention.layer_norm", _EPSILON)
    return graph.serialised(graph.reshaped(features, 1, size, size, WIDTH))


def _turned(graph: Graph, tokens: Tensor, name: str, cosines: Operand, sines: Operand) -> Tensor:
    """A projection whose pairs of channels are rotated. Queries and keys are reordered alike, which no product sees."""
    matrix, bias = graph.layer(name)
    even, odd = (graph.product(tokens, matrix[first::2], bias[first::2]) for first in (0, 1))
    real = graph.op("Sub", graph.op("Mul", even, cosines), graph.op("Mul", odd, sines))
    imaginary = graph.add(graph.op("Mul", odd, cosines), graph.op("Mul", even, sines))
    return graph.op("Concat", real, imaginary, axis=-1)


def _projected(graph: Graph, attended: Tensor, name: str) -> Tensor:
    """With one head the values can be projected after they are averaged, and a memory's are a quarter as wide."""
    return graph.product(attended, *chained(graph.layer(f"{name}.v_proj"), graph.layer(f"{name}.o_proj")))
