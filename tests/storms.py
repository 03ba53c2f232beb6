"""Generated storms whose centre is known: with an eye or sheared, on a curving path among other cloud."""

from dataclasses import dataclass

import cv2
import numpy as np

import napari_contourtrack as ct


@dataclass(frozen=True)
class Storm:
    kelvin: np.ndarray
    centres: np.ndarray
    hours: np.ndarray
    pixel_km: float

    @property
    def stack(self) -> ct.Stack:
        times = np.datetime64("2021-08-01T00:00", "s") + np.rint(self.hours * 3600).astype("m8[s]")
        return ct.Stack(self.kelvin, (1.0, self.pixel_km, self.pixel_km), ("h", "km", "km"), times)

    def disc(self, frame: int = 0, radius_km: float = 170.0) -> ct.Outline:
        turn = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        ring = np.column_stack([np.sin(turn), np.cos(turn)]) * radius_km / self.pixel_km
        return ct.Outline.from_polygon(self.centres[frame] + ring)

    def misses_km(self, result: ct.Result) -> np.ndarray:
        return np.hypot(*(result.table[["centre_row", "centre_column"]].to_numpy() - self.centres).T) * self.pixel_km


def storm(hours, *, pixel_km=8.0, eye=True, shear_km=0.0, southern=False, speed=20.0, seed=0, life=np.inf) -> Storm:
    """It sets out westwards at `speed` km/h and turns polewards. Its small clouds live for about two hours.

    After `life` hours only stray cloud is left.
    """
    hours, rng = np.asarray(hours, float), np.random.default_rng(seed)
    turn = 0.012  # radians an hour
    path = 1j * speed / turn * (np.exp(1j * turn * hours) - 1)  # x + iy, with y to the south
    path += 650 * (1 + 1j) - complex(path.real.min(), path.imag.min())
    rows, columns = (round((side + 650) / pixel_km) for side in (path.imag.max(), path.real.max()))
    places = (np.arange(columns) + 1j * np.arange(rows)[:, None]) * pixel_km

    def noise(size_km):
        coarse = rng.normal(size=(round(rows * pixel_km / size_km) + 2, round(columns * pixel_km / size_km) + 2))
        return cv2.resize(coarse, (columns, rows), interpolation=cv2.INTER_CUBIC)

    sizes, lives = (35, 90, 260), np.array([2.0, 4.0, 10.0])
    fields, burst, frames = [noise(size) for size in sizes], complex(*rng.normal(size=2)), []
    for centre, hour, step in zip(path, hours, np.diff(hours, prepend=hours[0]), strict=True):
        kept = np.exp(-step / lives)
        fields = [k * old + np.sqrt(1 - k * k) * noise(size) for old, size, k in zip(fields, sizes, kept, strict=True)]
        burst = kept[1] * burst + np.sqrt(1 - kept[1] ** 2) * complex(*rng.normal(size=2))
        offsets = places - centre
        reach = np.abs(offsets)
        bands = np.cos(2 * (np.angle(offsets) + 0.3 * hour - 3 * np.log(reach + 40))) * np.exp(-((reach / 420) ** 2))
        overcast = np.exp(-((np.abs(offsets - shear_km * (1j + 0.5 * burst)) / 190) ** 2))
        if hour > life:
            bands, overcast, eye = 0, 0, False
        rough = (0.2 * fields[0] + 0.35 * fields[1] + 0.45 * fields[2]) * (1 - 0.7 * overcast)
        depth = (2.6 if eye else 1.9) * overcast + (0.55 if eye else 0.3) * bands + rough - 0.7
        cold = 1 / (1 + np.exp(-2.2 * depth)) * (1 - 0.8 * eye * np.exp(-((reach / 20) ** 2)))
        frames.append(298 - 100 * cold + rng.normal(0, 0.4, cold.shape))
    kelvin, centres = np.array(frames, np.float32), np.column_stack([path.imag, path.real]) / pixel_km
    if southern:
        kelvin, centres = kelvin[:, ::-1].copy(), centres * (-1, 1) + (rows - 1, 0)
    return Storm(kelvin, centres, hours, pixel_km)
