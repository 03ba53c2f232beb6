"""The mask decoder: tokens and features attend to each other, and four of the tokens each become a mask."""

import numpy as np

from napari_contourtrack.networks.sam.graph import Graph, Operand, Tensor
from napari_contourtrack.networks.sam.positions import WIDTH, fourier_positions

_NAME = "mask_decoder"
_MASKS, _HEADS, _EPSILON = 4, 8, 1e-5


def decoder(graph: Graph, side: int) -> bytes:
    """From features and `prompts` to four masks, with each one's expected IoU and pointer, and the presence."""
    size, weights = side // 16, graph.weights
    image = graph.reshaped(graph.input("coarse", 1, size, size, WIDTH), 1, size**2, WIDTH)
    middle = graph.input("middle", 1, 2 * size, 2 * size, WIDTH // 4)
    fine = graph.input("fine", 1, 4 * size, 4 * size, WIDTH // 8)
    own = np.vstack([weights[f"{_NAME}.{name}.weight"] for name in ("obj_score_token", "iou_token", "mask_tokens")])
    tokens = graph.op("Concat", own[None], graph.input("prompts", 1, None, WIDTH), axis=1)
    centres = (np.indices((size, size)).reshape(2, -1).T + 0.5) / size
    places = graph.op("Identity", fourier_positions(centres, weights["shared_image_embedding.positional_embedding"]))
    tokens, image = _two_way(graph, tokens, image, places)

    image = graph.add(_doubled(graph, image, f"{_NAME}.upscale_conv1", size), middle)
    image = graph.op("Gelu", graph.normalised(image, f"{_NAME}.upscale_layer_norm"))
    image = graph.op("Gelu", graph.add(_doubled(graph, image, f"{_NAME}.upscale_conv2", 2 * size), fine))
    presence, overlaps, *each = (graph.sliced(tokens, [1], index, index + 1) for index in range(2 + _MASKS))
    filters = [graph.perceptron(token, f"{_NAME}.output_hypernetworks_mlps.{k}") for k, token in enumerate(each)]
    planes = graph.transposed(graph.reshaped(image, 1, -1, WIDTH // 8), 0, 2, 1)
    masks = graph.op("MatMul", graph.op("Concat", *filters, axis=1), planes)
    return graph.serialised(
        graph.reshaped(masks, _MASKS, 4 * size, 4 * size),
        graph.reshaped(graph.op("Sigmoid", graph.perceptron(overlaps, f"{_NAME}.iou_prediction_head")), _MASKS),
        graph.reshaped(graph.perceptron(graph.op("Concat", *each, axis=1), "object_pointer_proj"), _MASKS, WIDTH),
        graph.perceptron(presence, f"{_NAME}.pred_obj_score_head"),
    )


def mask_prompt(graph: Graph, side: int) -> bytes:
    """From a `mask` of log-odds at a 4th of the picture's resolution, to what it adds to the coarse features."""
    name, mask = "prompt_encoder.mask_embed", graph.input("mask", 1, side // 4, side // 4, 1)
    for number in 1, 2:
        mask = graph.convolved(mask, f"{name}.conv{number}", 2)
        mask = graph.op("Gelu", graph.normalised(mask, f"{name}.layer_norm{number}"))
    return graph.serialised(graph.linear(mask, f"{name}.conv3"))


def _two_way(graph: Graph, prompts: Tensor, image: Tensor, places: Operand) -> tuple[Tensor, Tensor]:
    def attended(name: str, queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        parts = {"q_proj": queries, "k_proj": keys, "v_proj": values}
        queries, keys, values = (graph.linear(each, f"{name}.{part}") for part, each in parts.items())
        return graph.linear(graph.attention(queries, keys, values, _HEADS), f"{name}.o_proj")

    def updated(old: Tensor, change: Tensor, name: str) -> Tensor:
        return graph.normalised(graph.add(old, change), name, _EPSILON)

    tokens = prompts
    for index in range(2):
        name, placed = f"{_NAME}.transformer.layers.{index}", graph.add(image, places)
        if index == 0:
            tokens = attended(f"{name}.self_attn", tokens, tokens, tokens)
            tokens = graph.normalised(tokens, f"{name}.layer_norm1", _EPSILON)
        else:
            asking = graph.add(tokens, prompts)
            tokens = updated(tokens, attended(f"{name}.self_attn", asking, asking, tokens), f"{name}.layer_norm1")
        change = attended(f"{name}.cross_attn_token_to_image", graph.add(tokens, prompts), placed, image)
        tokens = updated(tokens, change, f"{name}.layer_norm2")
        change = graph.linear(graph.op("Relu", graph.linear(tokens, f"{name}.mlp.proj_in")), f"{name}.mlp.proj_out")
        tokens = updated(tokens, change, f"{name}.layer_norm3")
        change = attended(f"{name}.cross_attn_image_to_token", placed, graph.add(tokens, prompts), tokens)
        image = updated(image, change, f"{name}.layer_norm4")
    name = f"{_NAME}.transformer"
    change = attended(f"{name}.final_attn_token_to_image", graph.add(tokens, prompts), graph.add(image, places), image)
    return updated(tokens, change, f"{name}.layer_norm_final_attn"), image


def _doubled(graph: Graph, features: Tensor, name: str, size: int) -> Tensor:
    """A transposed convolution of two by two with a stride of two, which is a product and a reordering."""
    kernel, bias = graph.weights[f"{name}.weight"], graph.weights[f"{name}.bias"]
    features = graph.product(features, kernel.transpose(2, 3, 1, 0).reshape(-1, len(kernel)), np.tile(bias, 4))
    features = graph.transposed(graph.reshaped(features, size, size, 2, 2 * len(bias)), 0, 2, 1, 3)
    return graph.reshaped(features, 1, 2 * size, 2 * size, len(bias))
