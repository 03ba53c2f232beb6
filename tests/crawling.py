"""Faint fluorescent cells that crawl on thin arms with fans at their ends, cross each other, and never divide."""

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d


def crawling(seed, frames=30, side=160, cells=3):
    rng = np.random.default_rng(seed)

    def wander(spread):
        path = gaussian_filter1d(rng.normal(size=frames + 40), 3)
        return spread * path[20:-20] / path.std()

    places = (np.arange(side) + 1j * np.arange(side)[:, None]).astype(np.complex64)
    light, truth = np.zeros((frames, side, side), np.float32), np.zeros((frames, side, side), np.uint8)
    for label in range(cells, 0, -1):
        radius, glow, heading = rng.uniform(6, 11), rng.uniform(0.5, 1), rng.uniform(0, 7) + wander(0.3)
        start = side * (0.5 + 0.5j + 0.22 * np.exp(2j * np.pi * label / cells))
        centre = start + np.cumsum(wander(0.8) + 1j * wander(0.8))
        arms = [
            (heading + way + wander(0.25), radius * np.abs(rng.uniform(1, 3) + wander(0.8)), np.abs(0.4 + wander(0.3)))
            for way in (0, np.pi, rng.uniform(1, 2))[: rng.integers(2, 4)]
        ]
        for t in range(frames):
            offsets = places - np.complex64(centre[t])
            depth = radius - np.abs(offsets)
            for bearing, length, fan in arms:
                own = offsets * np.complex64(np.exp(-1j * bearing[t]))
                along = np.clip(own.real, 0, length[t])
                width = 1.5 + 0.8 * radius * (1 - along / length[t]) ** 2
                tip = radius * min(fan[t], 1) - np.abs(own - length[t])
                depth = np.maximum(depth, np.maximum(width - np.abs(own - along), tip))
            light[t] += glow * (depth > 0) * (0.35 + 0.65 * np.exp(-np.square(np.abs(offsets) / radius)))
            truth[t][depth > 0] = label
    light = gaussian_filter(light, (0, 1, 1)) * np.linspace(1, 0.7, frames)[:, None, None]
    return rng.poisson(40 + rng.uniform(40, 120) * light).astype(np.uint16), truth
