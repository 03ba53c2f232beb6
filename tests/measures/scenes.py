"""Shapes with known answers, drawn on every frame so that nothing is tracked."""

import numpy as np

import napari_contourtrack as ct

SPACING = (1.5, 0.8, 1.0)


def ellipsoid(radii, turn=0.0, shape=(22, 60, 44), shift=(0, 0, 0)):
    z, y, x = ((np.indices(shape).T - np.divide(shape, 2) + 0.3) * SPACING - shift).T
    y, x = y * np.cos(turn) + x * np.sin(turn), x * np.cos(turn) - y * np.sin(turn)
    return ((z / radii[0]) ** 2 + (y / radii[1]) ** 2 + (x / radii[2]) ** 2 <= 1).astype(np.uint8)


def in_mm(data):
    return ct.Stack(data, SPACING, ("mm",) * 3)


def on_every_frame(labels):
    objects = np.unique(labels[labels > 0]).tolist()
    return [{obj: image == obj if obj in image else None for obj in objects} for image in labels]


def drawn(stack, labels, axis=0, **options):
    return ct.track(stack, dict(enumerate(on_every_frame(np.moveaxis(labels, axis, 0)))), axis=axis, **options)
