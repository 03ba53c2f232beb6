"""Draw a culture's cells, and show them as one microscope would."""

from __future__ import annotations

import math

import cv2
import numpy as np

from napari_contourtrack.networks.scenes.canvas import length_of, sampled, turned
from napari_contourtrack.networks.scenes.chance import log_uniform, rough_noise, sign, smooth_noise
from napari_contourtrack.networks.scenes.films.culture import Cell, Form, form_of
from napari_contourtrack.networks.scenes.films.habits import Habits


class Microscope:
    """It sees `side` pixels of the culture from `corner` on, with `width` pixels to a cell."""

    def __init__(self, habits: Habits, side: int, width: float, corner: complex, rng: np.random.Generator) -> None:
        self._habits, self._side, self._width, self._corner, self._rng = habits, side, width, corner, rng
        shape, flat = (1, side, side), habits.arms > 1
        grain = rough_noise(rng, (1, 64, 64), log_uniform(rng, 1.2, 5), 1)[0]
        spots = np.clip(smooth_noise(rng, (1, 64, 64), rng.uniform(2.5, 4.5), 1)[0] - 1.1, 0, 0.6)
        self._texture = np.exp(
            log_uniform(rng, 0.03, 0.6 if flat and habits.optics != "stain" else 0.3) * grain
            + rng.uniform(-2.5, 0.8) * (rng.random() < 0.5) * spots
        )
        self._rim = log_uniform(rng, 0.08, 0.6) if flat else rng.uniform(0.35, 1.2)
        self._core = rng.uniform(-0.7, 2.5 if flat else 1.2) * (habits.parting != "anaphase" and rng.random() < 0.35)
        self._chromosomes = rng.uniform(0, 1.5) * (habits.parting == "anaphase")
        self._dome = rng.uniform(1, 4) if flat else 1
        self._seam, self._margin = rng.uniform(0, 0.045) * width, rng.normal(0, 0.015) * width
        self._summed = habits.optics == "stain" and rng.random() < 0.3
        self._halo, self._halo_width = rng.uniform(0.4, 1.4), log_uniform(rng, 0.1, 0.45) * width
        softest = 0.11 if habits.optics == "bright phase" else 0.05 if flat else 0.08
        self._blur = max(log_uniform(rng, 0.02, softest) * width, 0.4)
        self._haze, self._heading, self._sign = rng.uniform(0, 0.35), rng.uniform(0, math.tau), sign(rng)
        self._wall, self._within = log_uniform(rng, 0.025, 0.08) * width + 0.4, rng.normal(0, 0.2)
        self._noise = log_uniform(rng, 0.01, 0.22) * (0.8 if flat else 1)
        self._photons, self._grainy = rng.uniform(0, 1.5), rng.random() < 0.3
        self._ceiling = rng.uniform(1, 2.5) if rng.random() < 0.15 else np.inf
        self._ground = log_uniform(rng, 0.01, 0.3) * smooth_noise(rng, shape, width * rng.uniform(4, 12), 1)[0]
        self._ground += (
            log_uniform(rng, 0.003, 0.06) * rough_noise(rng, shape, width * log_uniform(rng, 0.15, 1.5), 1)[0]
        )
        specks = smooth_noise(rng, shape, width * rng.uniform(0.1, 0.22), 1)[0] - rng.uniform(2.4, 4.5)
        self._dirt = np.clip(2 * specks, 0, 1) * rng.uniform(0.3, 1.2)

    def picture(self, cells: list[Cell]) -> tuple[np.ndarray, np.ndarray]:
        """The image, in which a usual cell has a contrast of about 1, and the labels."""
        shape = self._side, self._side
        best, second = np.full((2, *shape), -9, np.float32)
        glow, summed, mitotic, shade = np.zeros((4, *shape), np.float32)
        labels = np.zeros(shape, np.int32)
        for cell in cells:
            form = form_of(cell, self._habits)
            if drawn := self._drawn(cell, form):
                box, depth, arms, light = drawn
                if self._habits.optics == "bright phase":  # what is thin is dark there, and nobody outlines it
                    shade[box] += np.clip(arms + 0.5, 0, 1) * np.clip(0.5 - depth, 0, 1)
                else:
                    depth = np.maximum(depth, arms)
                own = depth > best[box]
                second[box] = np.maximum(second[box], np.minimum(best[box], depth))
                best[box] = np.maximum(best[box], depth)
                labels[box][own & (depth > self._margin)] = cell.obj
                np.copyto(glow[box], light, where=own)
                mitotic[box][own] = form.mitotic
                summed[box] += light * np.clip(depth + 0.5, 0, 1)
        depth = np.minimum(best, (best - second) / 2 + 0.8 - self._seam)
        density = summed if self._summed else glow * np.clip(depth + 0.5, 0, 1)
        return self._recorded(self._seen(density, depth, mitotic) - 0.4 * self._halo * shade), labels

    def _drawn(self, cell: Cell, form: Form) -> tuple[tuple[slice, slice], np.ndarray, np.ndarray, np.ndarray] | None:
        """The cell's box, and in it the depth in its body and in its arms in pixels, and its brightness."""
        habits, scale, calm = self._habits, self._width, 1 - form.mitotic
        centre = (cell.place - self._corner) * scale
        reaches = np.maximum(cell.arms[:, 1] * (1 + 0.35 * cell.wobble[8:-2]), 0) * calm * (1 - 1.5 * habits.tips)
        reach = scale * max(1.5 * form.length, reaches.max(initial=0) + 0.2 + habits.tips) + 3
        rows, columns = (
            np.arange(max(int(at - reach), 0), min(int(at + reach) + 1, self._side))
            for at in (centre.real, centre.imag)
        )
        if not (len(rows) and len(columns)):
            return None
        down, right = ((rows - centre.real) / scale).astype("f4"), ((columns - centre.imag) / scale).astype("f4")
        along, across = turned(down[:, None], right, cell.angle)
        bend = float(cell.wobble[0]) * 3 * habits.roughness * calm
        across = across + bend * along * along
        pinched = 1 - form.waist * np.exp(-np.minimum(np.square(along / (0.5 * form.width)), 20))
        if habits.parting == "septum":
            depth = form.width * pinched - length_of(np.maximum(np.abs(along) - form.length + form.width, 0), across)
        else:
            narrowing = pinched / (1 + habits.taper * calm * np.square(along / form.length))
            out, aside = along / form.length, across / (form.width * narrowing)
            bearing, edge = np.arctan2(aside, out), np.ones_like(along)
            for k, (cos, sin) in enumerate(cell.wobble[:8].reshape(4, 2).tolist(), 2):
                edge += habits.roughness * 2 / k * math.hypot(cos, sin) * np.cos(k * bearing + math.atan2(sin, cos))
            depth = (edge - length_of(out, aside)) * form.width
        thick, arms = np.clip(depth / form.width, 0, 1), np.full_like(depth, -9)
        for (heading, _, base), length in zip(cell.arms.tolist(), reaches.tolist(), strict=True):
            out, aside = turned(along, across, heading + 0.15 * float(cell.wobble[1]))
            nearest = np.clip(out, 0, length)
            half = habits.tips + base * np.square(1 - nearest / (length + 1e-6))
            arms = np.maximum(arms, half * calm - length_of(out - nearest, aside))
        rim = self._rim + (1 - self._rim) * 0.7 * form.mitotic
        light = form.light * (rim + (1 - rim) * np.sqrt(thick * (2 - thick)) ** self._dome)
        texture = sampled(self._texture, 24 * along + cell.texture.real, 24 * across + cell.texture.imag)
        light *= texture ** (1 + self._chromosomes * form.mitotic)
        light *= 1 + self._core * calm * np.clip(5 * (thick - 0.45), 0, 1)
        return (slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)), depth * scale, arms * scale, light

    def _seen(self, density: np.ndarray, depth: np.ndarray, mitotic: np.ndarray) -> np.ndarray:
        optics, around = self._habits.optics, _blurred(density, self._halo_width)
        if optics == "stain":
            return density + self._haze * around + self._dirt
        if optics == "bright phase":
            return 1.3 * (density - 0.7 * self._halo * around) + self._sign * self._dirt
        if optics == "dark phase":  # a cell that has rounded up shines
            return self._halo * around * (1 + mitotic) - density * (1 - 1.5 * mitotic * self._haze / 0.35) - self._dirt
        if optics == "relief":
            down, right = np.gradient(_blurred(density, self._blur))
            return 0.25 * self._width * turned(down, right, self._heading)[0] - 0.5 * self._dirt
        wall, inner = (np.exp(-np.minimum(np.square(depth / self._wall - at), 20)) for at in (-0.3, 1.7))
        within = np.clip(depth + 0.5, 0, 1) * (self._within + 0.8 * (density - 0.85))
        return self._sign * (wall - 1.5 * self._haze * inner + within) - 0.5 * self._dirt

    def _recorded(self, light: np.ndarray) -> np.ndarray:
        light = _blurred(light, self._blur)
        noise = self._noise * self._rng.standard_normal(light.shape, np.float32)
        if self._grainy:
            noise = 1.8 * _blurred(noise, 0.7)
        if self._habits.optics == "stain":
            noise *= np.sqrt(0.4 + self._photons * np.maximum(light, 0))
        return np.minimum(light + self._ground + noise, self._ceiling).astype(np.float32)


def _blurred(image: np.ndarray, width: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), width)
