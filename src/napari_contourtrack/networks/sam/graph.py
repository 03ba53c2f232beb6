"""Build an ONNX graph layer by layer, from weights by name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

Tensor = str  # the name of a value in a graph
Operand = Tensor | np.ndarray | None  # an array becomes a constant

_CONTRIBUTED = {"DynamicQuantizeMatMul", "MultiHeadAttention", "Gelu"}  # onnxruntime's own operators
_LEVELS = 63  # to either side of 0. With all eight bits, the sums overflow on processors that lack VNNI.


class Graph:
    """Features have their channels last. With `int8`, the layers that ask for it multiply bytes."""

    def __init__(self, weights: Mapping[str, np.ndarray], int8: bool) -> None:
        self.weights, self._int8 = weights, int8
        self._inputs: list[Any] = []
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def input(self, name: str, *shape: int | None) -> Tensor:
        self._inputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, shape))
        return name

    def serialised(self, *outputs: Tensor) -> bytes:
        results = [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs]
        graph = helper.make_graph(self._nodes, "sam", self._inputs, results, self._constants)
        versions = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        return bytes(helper.make_model(graph, opset_imports=versions, ir_version=8).SerializeToString())

    def op(self, kind: str, *operands: Operand, **attributes: Any) -> Tensor:
        output, domain = f"{kind}{len(self._nodes)}", "com.microsoft" if kind in _CONTRIBUTED else ""
        names = [self._named(operand) for operand in operands]
        self._nodes.append(helper.make_node(kind, names, [output], output, domain=domain, **attributes))
        return output

    def add(self, first: Operand, second: Operand) -> Tensor:
        return self.op("Add", first, second)

    def reshaped(self, values: Tensor, *shape: int) -> Tensor:
        return self.op("Reshape", values, np.array(shape, np.int64))

    def transposed(self, values: Tensor, *order: int) -> Tensor:
        return self.op("Transpose", values, perm=order)

    def sliced(self, values: Tensor, axes: Sequence[int], start: int, stop: int) -> Tensor:
        ends = (np.full(len(axes), end, np.int64) for end in (start, stop))
        return self.op("Slice", values, *ends, np.array(axes, np.int64))

    def layer(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The (outputs, inputs) matrix and the bias of a linear layer, or of a convolution of one sample."""
        matrix = self.weights[f"{name}.weight"]
        return matrix.reshape(len(matrix), -1), self.weights[f"{name}.bias"]

    def product(self, values: Tensor, matrix: np.ndarray, bias: np.ndarray, *, rough: bool = False) -> Tensor:
        """A `rough` one may be taken in bytes."""
        if not (rough and self._int8):
            return self.add(self.op("MatMul", values, matrix.T), bias)
        steps = np.maximum(np.abs(matrix).max(axis=1), 1e-12) / _LEVELS
        levels = np.rint(matrix / steps[:, None]).astype(np.int8)
        return self.op("DynamicQuantizeMatMul", values, levels.T, steps, None, bias)

    def linear(self, values: Tensor, name: str, *, rough: bool = False) -> Tensor:
        return self.product(values, *self.layer(name), rough=rough)

    def perceptron(self, values: Tensor, name: str) -> Tensor:
        """Of three layers."""
        for part in "proj_in", "layers.0":
            values = self.op("Relu", self.linear(values, f"{name}.{part}"))
        return self.linear(values, f"{name}.proj_out")

    def normalised(self, values: Tensor, name: str, epsilon: float = 1e-6) -> Tensor:
        gain, bias = self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        return self.op("LayerNormalization", values, gain, bias, epsilon=epsilon)

    def convolved(self, values: Tensor, name: str, stride: int = 1, group: int = 1) -> Tensor:
        """Of (1, rows, columns, channels). A kernel of odd size is centred."""
        kernel, bias = self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        padding = kernel.shape[-1] // 2 if kernel.shape[-1] % 2 else 0
        planes = self.transposed(values, 0, 3, 1, 2)
        planes = self.op("Conv", planes, kernel, bias, strides=[stride] * 2, pads=[padding] * 4, group=group)
        return self.transposed(planes, 0, 2, 3, 1)

    def attention(self, queries: Tensor, keys: Tensor, values: Tensor, heads: int) -> Tensor:
        """Each is (batch, tokens, channels)."""
        return self.op("MultiHeadAttention", queries, keys, values, num_heads=heads)

    def _named(self, operand: Operand) -> str:
        if not isinstance(operand, np.ndarray):
            return operand or ""
        values = operand.astype(np.float32, copy=False) if operand.dtype.kind == "f" else operand
        self._constants.append(numpy_helper.from_array(values, f"constant{len(self._constants)}"))
        return str(self._constants[-1].name)


def chained(
    first: tuple[np.ndarray, np.ndarray], second: tuple[np.ndarray, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The one linear layer that does what two do in turn."""
    return second[0] @ first[0], second[0] @ first[1] + second[1]
