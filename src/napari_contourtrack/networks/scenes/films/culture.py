"""Cells that crawl, grow, push each other, divide and die. Lengths are in cell widths."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.spatial import KDTree

from napari_contourtrack.networks.scenes.films.habits import Habits

_HARMONICS = 4
_DEATHS, _ARRESTS = 0.04, 0.25  # of the cells that would divide


@dataclass(frozen=True, eq=False)
class Cell:
    """
    Attributes:
        place, velocity: Complex, with the row as the real part.
        area, light, aspect: Those that it has halfway through its life, when it is not dividing.
        age, left: The frames since its birth, and until its last.
        mitotic: Factors on area and light, and the aspect, on its last frame. `newborn` has those on its first.
        arrest: The frames for which it waits in that form before it divides.
        wobble: Random numbers of unit variance that change slowly: the edge's harmonics, then the arms' reach.
    """

    obj: int
    parent: int
    place: complex
    velocity: complex
    angle: float
    area: float
    light: float
    aspect: float
    age: int
    left: int
    mitotic: tuple[float, float, float]
    newborn: tuple[float, float, float]
    wobble: np.ndarray
    arms: np.ndarray
    texture: complex
    arrest: int


@dataclass(frozen=True)
class Form:
    """A cell on one frame: half its length and width, its brightness, its waist, and how far it is in mitosis."""

    length: float
    width: float
    light: float
    waist: float
    mitotic: float


def form_of(cell: Cell, habits: Habits) -> Form:
    grown = cell.age / max(cell.age + cell.left, 1)
    if habits.parting == "septum":
        width = math.sqrt(cell.area / habits.aspect) / 2
        waist = 0.45 * max(grown - 0.7, 0) / 0.3
        return Form(width * max(cell.aspect * 2 ** (grown - 0.5), 1.2), width, cell.light, waist, 0)
    if habits.parting == "bud":
        size = cell.newborn[0] + (1 - cell.newborn[0]) * (1 - math.exp(-((cell.age / (0.45 * habits.cycle)) ** 1.3)))
        radius, stretch = math.sqrt(cell.area * size) / 2, math.sqrt(cell.aspect)
        return Form(radius * stretch, radius / stretch, cell.light, 0, 0)
    before = max(1 - max(cell.left - cell.arrest, 0) / habits.mitosis, 0)
    after = math.exp(-cell.age / (0.7 * habits.mitosis))
    usual = np.array(
        [0.7 + 0.5 * grown, math.exp(0.06 * cell.wobble[-1]), cell.aspect * math.exp(0.12 * cell.wobble[-2])]
    )
    last = np.array(cell.mitotic) * (1.2, 1, 1)
    if habits.parting == "pinch" and cell.left:
        last[2] = 1.1
    area, light, aspect = usual + before * (last - usual) + after * (1 - before) * (np.array(cell.newborn) - usual)
    radius, stretch = math.sqrt(cell.area * max(area, 0.1)) / 2, math.sqrt(max(aspect, 1))
    waist = min(0.3 * (aspect - 1), 0.4) if habits.parting == "pinch" and not cell.left else 0
    return Form(radius * stretch, radius / stretch, cell.light * max(light, 0.1), waist, max(before, after))


class Culture:
    """A square of this `side`, which cells may leave."""

    def __init__(self, habits: Habits, side: float, rng: np.random.Generator) -> None:
        self.habits, self._rng, self._ids = habits, rng, count(1)
        number = max(round(habits.cover * side**2 / (math.pi / 4)), 2)
        clumps = rng.uniform(0.08 * side, 0.92 * side, (max(round(number / rng.uniform(1, 4)), 2), 2)) @ (1, 1j)
        places = rng.choice(clumps, number) + 0.7 * self._complex(number)
        self.cells = [self._seeded(place) for place in places]
        for _ in range(4):
            self._push()

    def advance(self) -> None:
        self.cells = [
            new for cell in self.cells for new in (self._divided(cell) if not cell.left else [self._moved(cell)])
        ]
        self._push()

    def _complex(self, number: int) -> np.ndarray:
        return self._rng.normal(size=(number, 2)) @ (1, 1j)

    def _spread(self, spread: float) -> float:
        return math.exp(self._rng.normal(0, spread))

    def _seeded(self, place: complex) -> Cell:
        habits, rng = self.habits, self._rng
        cell = self._born(0, place, rng.uniform(0, math.tau), self._spread(habits.sizes), self._spread(habits.variety))
        age = int(rng.integers(cell.left + 1))
        if habits.parting == "bud" and rng.random() < 0.7:
            cell = replace(cell, newborn=(1, 1, 1))
        return replace(cell, age=age, left=cell.left - age)

    def _born(self, parent: int, place: complex, angle: float, area: float, light: float) -> Cell:
        habits, rng, spread = self.habits, self._rng, self._spread
        arms = rng.poisson(habits.arms)
        headings = math.pi * np.arange(arms) + rng.normal(0, rng.uniform(0.2, 1.2), arms)
        first_area = rng.uniform(0.03, 0.1) if habits.parting == "bud" else 1.2 * habits.first_area * spread(0.16)
        first_aspect = habits.last_aspect if habits.parting == "anaphase" else 1.25
        return Cell(
            next(self._ids),
            parent,
            place,
            0j,
            angle,
            area,
            light,
            aspect=1 + (habits.aspect - 1) * spread(0.1 if habits.parting == "septum" else 0.4),
            age=0,
            left=max(round(habits.cycle * spread(0.15)), 3),
            mitotic=(
                habits.last_area * spread(0.25),
                habits.last_light * spread(0.22),
                habits.last_aspect * spread(0.25),
            ),
            newborn=(first_area, habits.last_light**0.8 * spread(0.1), first_aspect * spread(0.2)),
            wobble=rng.normal(size=2 * _HARMONICS + arms + 2),
            arms=np.column_stack([headings, rng.uniform(0.7, 2.2, arms), rng.uniform(0.08, 0.3, arms)]),
            texture=complex(*rng.uniform(0, 64, 2)),
            arrest=int(rng.uniform(0, 0.3 * habits.cycle)) if rng.random() < _ARRESTS else 0,
        )

    def _moved(self, cell: Cell) -> Cell:
        habits, rng = self.habits, self._rng
        rounding = habits.parting == "anaphase" and min(cell.left - cell.arrest, cell.age + 1) <= habits.mitosis
        kick = complex(*rng.normal(size=2)) * 0.62 * habits.step * self._spread(0.5) * (1.6 if rounding else 1)
        velocity, new = 0.5 * cell.velocity + kick, habits.restlessness
        return replace(
            cell,
            place=cell.place + velocity,
            velocity=velocity,
            angle=cell.angle + rng.normal(0, habits.step * (4 if rounding else 1.5)),
            age=cell.age + 1,
            left=cell.left - 1,
            wobble=math.sqrt(1 - new**2) * cell.wobble + new * rng.normal(size=len(cell.wobble)),
        )

    def _divided(self, mother: Cell) -> list[Cell]:
        habits, rng, form = self.habits, self._rng, form_of(mother, self.habits)
        if habits.parting == "bud":
            angle = mother.angle + math.pi * int(rng.integers(2)) + rng.normal(0, 0.6)
            reach = 1 / math.hypot(
                math.cos(angle - mother.angle) / form.length, math.sin(angle - mother.angle) / form.width
            )
            place = mother.place + (reach + 0.1) * np.exp(1j * angle)
            left = round(0.7 * habits.cycle * self._spread(0.2))
            old = replace(mother, obj=next(self._ids), parent=mother.obj, age=mother.age + 1, left=left)
            return [old, self._born(mother.obj, place, angle, self._spread(habits.sizes), mother.light)]
        if habits.parting == "septum":
            heading, apart, middle = mother.angle, form.length, mother.place
        elif rng.random() < _DEATHS:
            return []
        else:
            across = habits.parting == "anaphase"
            heading = mother.angle + across * math.pi / 2 + rng.normal(0, 0.5 if across else 0.25)
            apart = habits.apart * math.sqrt(mother.area) * self._spread(0.15)
            middle = mother.place + complex(*rng.normal(size=2)) * 1.5 * habits.step * self._spread(0.4)
        daughters = []
        for side in -1, 1:
            out = side * np.exp(1j * heading)
            angle = heading + (habits.parting == "anaphase") * math.pi / 2 + rng.normal(0, 3 * habits.step)
            area, light = mother.area**0.9 * self._spread(0.06), mother.light * self._spread(0.06)
            daughter = self._born(mother.obj, middle + out * apart / 2, angle, area, light)
            if habits.parting == "septum":
                daughter = replace(daughter, aspect=mother.aspect * self._spread(0.04))
            daughters.append(replace(daughter, velocity=out * habits.step * rng.uniform(0, 3)))
        return daughters

    def _push(self) -> None:
        """Each cell is three discs in a row, and discs of different cells push each other apart."""
        if len(self.cells) < 2:
            return
        forms = [form_of(cell, self.habits) for cell in self.cells]
        places, angles = np.array([c.place for c in self.cells]), np.array([c.angle for c in self.cells])
        reach = np.outer([form.length - form.width for form in forms], (-1, 0, 1)).ravel()
        owner = np.repeat(np.arange(len(forms)), 3)
        radii = self.habits.packing * np.array([form.width for form in forms])[owner]
        for _ in range(4):
            arms = reach * np.exp(1j * angles[owner])
            discs = places[owner] + arms
            pairs = KDTree(np.column_stack([discs.real, discs.imag])).query_pairs(
                2 * radii.max(), output_type="ndarray"
            )
            first, second = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]].T
            away = discs[first] - discs[second]
            push = away / (np.abs(away) + 1e-6) * np.maximum(radii[first] + radii[second] - np.abs(away), 0)
            share = radii[second] ** 2 / (radii[first] ** 2 + radii[second] ** 2)
            force = np.zeros(len(discs), complex)
            np.add.at(force, first, push * share)
            np.add.at(force, second, -push * (1 - share))
            places = places + force.reshape(-1, 3).sum(axis=1) / 6
            angles = angles + 0.3 * (np.conj(arms) * force).imag.reshape(-1, 3).sum(axis=1)
        self.cells = [replace(c, place=p, angle=a) for c, p, a in zip(self.cells, places, angles, strict=True)]
