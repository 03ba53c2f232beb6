"""What an instrument does to a scene: blur, uneven light, flicker, bleaching, noise, speckle and shifts."""

from dataclasses import replace

import numpy as np

from napari_contourtrack.networks.scenes.canvas import Scene, blurred_frames
from napari_contourtrack.networks.scenes.chance import log_uniform, smooth_noise


def acquired(scene: Scene, rng: np.random.Generator) -> Scene:
    image, labels, shape = np.maximum(scene.image, 0), scene.labels, scene.shape
    if rng.random() < 0.8:  # the rest stay as sharp as CT
        image = blurred_frames(image, log_uniform(rng, 0.35, 1.1))
    if rng.random() < 0.6:
        image *= np.exp(rng.uniform(0, 0.2) * smooth_noise(rng, shape, shape[1] / 2, log_uniform(rng, 5, 30)))
    if rng.random() < 0.07:  # speckle, which in ultrasound lasts a few frames
        speckle = smooth_noise(rng, shape, rng.uniform(1, 2.5), log_uniform(rng, 0.5, 4))
        image *= np.exp(rng.uniform(0.1, 0.35) * speckle)
    if rng.random() < 0.4:
        image *= np.exp(log_uniform(rng, 0.01, 0.1) * rng.standard_normal((shape[0], 1, 1), np.float32))
    if rng.random() < 0.25:
        image *= np.linspace(1, rng.uniform(0.55, 1), shape[0], dtype=np.float32)[:, None, None]

    noise = (
        log_uniform(rng, 0.015, 0.3) * float(image[:, :, ::4, ::4].std()) * rng.standard_normal(image.shape, np.float32)
    )
    if rng.random() < 0.4:
        noise = 1.7 * blurred_frames(noise, 0.7)
    if rng.random() < 0.4:  # of counted photons
        noise *= 1.4 * np.sqrt(image)
    image = np.abs(image + noise)
    if rng.random() < 0.15:
        image = np.minimum(image, np.quantile(image[:, :, ::4, ::4], rng.uniform(0.88, 1)))

    thin = scene.step is not None and scene.step < 1.8
    if rng.random() < (0.03 if thin else 0.25):  # breath holds, badly aligned sections, a shaking camera
        labels, jitter = labels.copy(), shape[1] * log_uniform(rng, 0.004, 0.025)
        for frame, shift in enumerate(np.rint(rng.normal(0, jitter, (shape[0], 2))).astype(int)):
            image[:, frame] = np.roll(image[:, frame], shift, axis=(1, 2))
            labels[frame] = np.roll(labels[frame], shift, axis=(0, 1))
    return replace(scene, image=image.astype(np.float32, copy=False), labels=labels)
