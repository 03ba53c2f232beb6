"""SAM 2 as four calls on arrays: encode a picture, answer prompts, memorise a mask, and recall it in another."""

from __future__ import annotations

import hashlib
import json
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import cv2
import dask.config
import dask.system
import numpy as np

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.networks.sam import files
from napari_contourtrack.networks.sam.positions import (
    MEMORY_WIDTH,
    WIDTH,
    fourier_positions,
    pointer_ages,
    rotations,
    sine_positions,
)

OUTSIDE, INSIDE, TOP_LEFT, BOTTOM_RIGHT = range(4)  # the kinds of points

_MEAN, _SPREAD = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)
_GPUS = "CUDAExecutionProvider", "MIGraphXExecutionProvider", "DmlExecutionProvider"
_POINTER_AGE = "temporal_positional_encoding_projection_layer"
_KEPT_ENCODINGS = 4  # each is 3 MB at the usual side
_LOADING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Encoding:
    """A picture's features at a 16th, an 8th and a 4th of its resolution, each as (1, rows, columns, channels)."""

    coarse: np.ndarray
    middle: np.ndarray
    fine: np.ndarray

    @property
    def side(self) -> int:
        return 16 * self.coarse.shape[1]


@dataclass(frozen=True, eq=False)
class Masks:
    """Four answers. The first is for prompts that leave no doubt; the others are three readings of those that do.

    Attributes:
        log_odds: At a 4th of the picture's resolution.
        overlaps: The IoU with the truth that the network expects of each.
        pointers: Each one's summary of the object.
        presence: The log-odds that the object is in the picture at all.
    """

    log_odds: np.ndarray
    overlaps: np.ndarray
    pointers: np.ndarray
    presence: float

    @property
    def best(self) -> int:
        """Of the three readings."""
        return 1 + int(self.overlaps[1:].argmax())


@dataclass(frozen=True, eq=False)
class Memory:
    """A token for each coarse feature that is `kept`: all on and beside the object, and a quarter of the others."""

    tokens: np.ndarray
    kept: np.ndarray


class Sam:
    """Pictures are squares whose side is a multiple of 32. Any thread may call it."""

    def __init__(self, folder: Path) -> None:
        from safetensors import SafetensorError
        from safetensors.numpy import load_file

        self._folder = folder
        self._sessions: dict[tuple[str, int], Any] = {}
        self._encodings: OrderedDict[bytes, Encoding] = OrderedDict()
        self._encodings_lock = threading.Lock()
        try:
            configuration = json.loads((folder / files.CONFIGURATION).read_bytes())
            self._backbone = configuration["vision_config"]["backbone_config"]
            self._weights = {k: v.astype(np.float32, copy=False) for k, v in load_file(folder / files.WEIGHTS).items()}
            self._ages = self._weights["memory_temporal_positional_encoding"][:, 0, 0]
        except (SafetensorError, KeyError, OSError, TypeError, ValueError) as error:
            raise self._unusable(error) from error

    def encode(self, picture: np.ndarray) -> Encoding:
        """`picture` is (side, side, 3): red, green and blue from 0 to 1.

        The last few are kept, for further clicks, a keyframe's two passes, and objects that have the same crop.
        """
        key = hashlib.sha1(np.ascontiguousarray(picture).data, usedforsecurity=False).digest()
        with self._encodings_lock:
            seen = self._encodings.pop(key, None)
        if seen is None:
            seen = Encoding(*self._run("encoder", len(picture), picture=((picture - _MEAN) / _SPREAD)[None]))
        with self._encodings_lock:
            self._encodings[key] = seen
            if len(self._encodings) > _KEPT_ENCODINGS:
                self._encodings.popitem(last=False)
        return seen

    def answer(self, seen: Encoding, points: np.ndarray, kinds: Sequence[int], last: np.ndarray | None = None) -> Masks:
        """To (row, column) `points` from 0 to 1, and the log-odds of the `last` answer."""
        weights = self._weights
        placed = fourier_positions(points, weights["prompt_encoder.shared_embedding.positional_embedding"])
        prompts = placed + weights["prompt_encoder.point_embed.weight"][list(kinds)]
        return self._decode(seen, seen.coarse + weights["no_memory_embedding"], prompts, last)

    def memorise(self, coarse: np.ndarray, mask: np.ndarray) -> Memory:
        """Of an encoding's coarse features, and a boolean mask at the picture's resolution."""
        (tokens,) = self._run("memory_encoder", len(mask), coarse=coarse, mask=np.where(mask, 10, -10)[None, ..., None])
        size = len(mask) // 16
        touched = np.asarray(mask.reshape(size, 16, size, 16).any(axis=(1, 3)), np.uint8)
        kept = cv2.dilate(touched, np.ones((3, 3), np.uint8)) > 0
        kept[::2, ::2] = True
        return Memory(tokens[kept.ravel()].astype(np.float16), kept)

    def recall(
        self, seen: Encoding, keys: Sequence[Memory], recent: Sequence[Memory], pointers: Sequence[np.ndarray]
    ) -> Masks:
        """Find the object of keyframes' memories. `recent` ones and the `pointers` of answers have the last first."""
        size, memories = seen.side // 16, [*keys, *recent]
        ages = [*self._ages[[-1] * len(keys)], *self._ages[: len(recent)]]
        values = [each.tokens for each in memories]
        positions = [sine_positions(each.kept, MEMORY_WIDTH) + age for each, age in zip(memories, ages, strict=True)]
        angles = [rotations(each.kept, size) for each in memories]
        # A drawn outline gives no pointer of its own, and this one stands for it. Each is cut into several tokens.
        pieces = np.vstack([*pointers, self._weights["no_object_pointer"]]).reshape(-1, MEMORY_WIDTH)
        matrix, bias = (self._weights[f"{_POINTER_AGE}.{part}"] for part in ("weight", "bias"))
        values.append(pieces)
        positions.append((pointer_ages(len(pointers) + 1) @ matrix.T + bias).repeat(WIDTH // MEMORY_WIDTH, axis=0))
        angles.append(np.zeros((len(pieces), WIDTH // 2), np.float32))
        tokens, turns = np.vstack(values)[None], np.vstack(angles)
        (features,) = self._run(
            "memory_attention",
            seen.side,
            coarse=seen.coarse,
            keys=tokens + np.vstack(positions),
            values=tokens,
            cosines=np.cos(turns),
            sines=np.sin(turns),
        )
        return self._decode(seen, features, None, None)

    def _decode(self, seen: Encoding, coarse: np.ndarray, prompts: np.ndarray | None, last: np.ndarray | None) -> Masks:
        padding = self._weights["prompt_encoder.not_a_point_embed.weight"]
        prompts = np.vstack([padding if prompts is None else prompts, padding])
        if last is None:
            coarse = coarse + self._weights["prompt_encoder.no_mask_embed.weight"]
        else:
            coarse = coarse + self._run("mask_prompt", seen.side, mask=last[None, ..., None])[0]
        log_odds, overlaps, pointers, presence = self._run(
            "decoder", seen.side, coarse=coarse, middle=seen.middle, fine=seen.fine, prompts=prompts[None]
        )
        return Masks(log_odds, overlaps, pointers, presence.item())

    def _run(self, part: str, side: int, **inputs: np.ndarray) -> Any:
        with _LOADING:
            if (part, side) not in self._sessions:
                self._sessions[part, side] = self._session(part, side)
        feed = {name: np.ascontiguousarray(values, np.float32) for name, values in inputs.items()}
        return self._sessions[part, side].run(None, feed)

    def _session(self, part: str, side: int) -> Any:
        import onnxruntime

        from napari_contourtrack.networks.sam import decoder, encoder, graph, memory

        builders: dict[str, Callable[..., bytes]] = {
            "encoder": partial(encoder.encoder, backbone=self._backbone),
            "memory_encoder": memory.memory_encoder,
            "memory_attention": memory.memory_attention,
            "mask_prompt": decoder.mask_prompt,
            "decoder": decoder.decoder,
        }
        gpus = [name for name in _GPUS if name in onnxruntime.get_available_providers()]
        try:
            model = builders[part](graph.Graph(self._weights, int8=not gpus), side=side)
        except (KeyError, IndexError, ValueError) as error:
            raise self._unusable(error) from error
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # other objects want those cores
        return onnxruntime.InferenceSession(model, options, providers=[*gpus, "CPUExecutionProvider"])

    def _unusable(self, error: Exception) -> ContourTrackError:
        return ContourTrackError(
            f"The files in {self._folder} are damaged, or are not those of SAM 2.1 ({type(error).__name__}: {error}). "
            f"Delete them, or replace them with those of https://huggingface.co/{files.REPOSITORY}."
        )


def loaded() -> Sam:
    """The one of this process. Its files are downloaded if need be."""
    folder = files.model_folder()
    with _LOADING:
        return _loaded(folder, os.getpid())


@cache
def _loaded(folder: Path, process: int) -> Sam:
    """A forked process has none of its parent's threads, and so needs sessions of its own."""
    return Sam(folder)
