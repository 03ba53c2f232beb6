"""SAM 2.1 tiny as published, which sees every frame whole at 1024 x 1024. It needs torch and transformers."""

from collections.abc import Iterator
from functools import cache

import cv2
import numpy as np
import torch
from transformers import Sam2VideoInferenceSession, Sam2VideoModel

from benchmarks.scoring.peers.images import as_bytes
from benchmarks.scoring.protocols import Task
from benchmarks.scoring.trackers import Answer

_SIZE = 1024, 1024
_PRECISION = torch.bfloat16
_IMAGENET_MEAN = np.array([0.485, 0.456, 0.406], np.float32)
_IMAGENET_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32)


def stock_sam(task: Task) -> Answer:
    """From the task's only outline, to each end of the stack. A pixel goes to the object that claims it most."""
    [(start, drawn)] = task.outlines.items()
    stack, ids = as_bytes(task.stack), np.array([0, *task.objects], drawn.dtype)
    labels = np.zeros(stack.shape[:3], drawn.dtype)
    for side in slice(start, None), slice(start, None, -1):
        if len(stack[side]) > 1:
            for plane, log_odds in zip(labels[side], follow(stack[side], drawn == ids[1:, None, None]), strict=True):
                plane[:] = ids[np.argmax([np.zeros(plane.shape), *log_odds], axis=0)]
    labels[start] = drawn
    return Answer(labels)


@torch.inference_mode()
def follow(frames: np.ndarray, masks: np.ndarray) -> Iterator[list[np.ndarray]]:
    """For each frame of bytes in turn, the log-odds of the objects whose masks on the first one are given."""
    memory = Sam2VideoInferenceSession(dtype=_PRECISION)
    for obj, mask in enumerate(masks):
        enlarged = cv2.resize(mask.astype(np.float32), _SIZE) > 0.5
        memory.add_mask_inputs(memory.obj_id_to_idx(obj), 0, torch.tensor(enlarged[None, None], dtype=torch.float32))
        memory.obj_with_new_inputs.append(obj)
    height, width = frames.shape[1:3]
    for index, frame in enumerate(frames):
        coarse = _network()(memory, frame_idx=index, frame=_as_input(frame)).pred_masks[:, 0].float().numpy()
        yield [cv2.resize(each, (width, height)) for each in coarse]


@cache
def _network() -> Sam2VideoModel:
    """In plain PyTorch. By default transformers asks for a further package of compiled kernels."""
    return Sam2VideoModel.from_pretrained("facebook/sam2.1-hiera-tiny", use_kernels=False).to(_PRECISION).eval()


def _as_input(frame: np.ndarray) -> torch.Tensor:
    brightness = cv2.resize(frame, _SIZE, interpolation=cv2.INTER_CUBIC).astype(np.float32) / 255
    colours = (np.atleast_3d(brightness) - _IMAGENET_MEAN) / _IMAGENET_DEVIATION
    return torch.from_numpy(np.moveaxis(colours, -1, 0)).to(_PRECISION)
