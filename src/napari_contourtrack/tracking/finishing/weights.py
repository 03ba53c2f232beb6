"""The constants of `calibration`, as `python -m benchmarks.calibrate` prints them."""

# By `calibration.model_for`: how each sign of trouble lowers the logit of the confidence.
CONFIDENCE: dict[str, dict[str, float]] = {
    "network": {
        "base": 0.34,
        "softness": -0.08,
        "softness lately": -0.85,
        "jump": -0.71,
        "shrunk": -0.29,
        "grown": -0.59,
        "other shape": -0.32,
        "other inside": -0.66,
        "contrast lost": -1.3,
        "faintness": -0.16,
        "edge lost": -0.12,
        "network's doubt": -0.55,
        "members apart": -0.28,
        "cues apart": -0.01,
        "objectness apart": -0.07,
    },
    "plain": {
        "base": 0.78,
        "softness": -0.76,
        "softness lately": -1.0,
        "jump": -0.39,
        "shrunk": -0.58,
        "grown": -0.04,
        "other shape": -0.2,
        "other inside": -0.65,
        "contrast lost": -1.48,
        "faintness": -0.11,
        "edge lost": -0.21,
    },
    "video": {
        "base": 1.34,
        "softness": -0.23,
        "shrunk": -1.4,
        "grown": -0.59,
        "other inside": -1.77,
        "faintness": -2.5,
        "other surroundings": -0.18,
        "edge lost": -1.94,
        "thinness": -0.94,
    },
    # These two as `python -m benchmarks sam2-calibration` prints them.
    "sam video": {
        "base": -1.79,
        "SAM's doubt": -0.62,
        "readings apart": -0.29,
        "softness": -0.41,
        "shrunk": -1.3,
        "grown": -0.31,
        "faintness": -1.31,
        "other surroundings": -2.47,
        "edge lost": -1.69,
        "thinness": -1.65,
    },
    "sam": {
        "base": 1.41,
        "SAM's doubt": -0.2,
        "readings apart": -0.02,
        "softness": -0.49,
        "steps": -0.21,
        "jump": -0.62,
        "grown": -4.59,
        "other shape": -0.61,
        "other inside": -4.4,
        "contrast lost": -1.75,
    },
}

# The offset and the slope that bring that logit from the default method to each other one.
METHODS: dict[str, tuple[float, float]] = {
    "level-set-prior": (-1.51, 1.38),
    "level-set-flow": (-1.09, 1.15),
    "spline-cues": (-0.83, 1.02),
    "spline-metropolis": (-1.05, 0.95),
    "spline-condensation": (-0.59, 0.77),
}

# The same for slices that were revised in three dimensions, as `python -m benchmarks.calibrate_volumes` prints them.
VOLUMES: dict[str, dict[str, float]] = {
    "network": {
        "base": 0.63,
        "passes apart": -0.06,
        "answers apart": -0.26,
        "passes' doubt": -0.38,
        "shrunk": -0.45,
        "grown": -3.02,
        "way to the end": -0.39,
        "side outlines": -0.29,
    },
    "plain": {
        "base": -0.74,
        "passes apart": -0.34,
        "passes' doubt": -0.78,
        "distance": -0.04,
        "shrunk": -0.32,
        "grown": -0.95,
        "way to the end": -1.79,
        "side outlines": -0.33,
    },
}
VOLUME_AREA = (2.6, 1.22)
VOLUME_PIXELS = {
    "base": -1.88,
    "firmness": -1.13,
    "closeness": -0.67,
    "inside": 1.6,
    "sureness": -0.33,
    "sureness inside": -0.36,
}

FUSED = {"base": -0.06, "better": -0.85, "worse": -0.11, "apart": -0.13}

# How many `area_doubt`s the interval reaches below and above.
AREA = (2.15, 1.51)

PIXELS = {
    "base": -0.79,
    "firmness": -1.69,
    "closeness": -0.12,
    "inside": 2.12,
    "sureness": -0.34,
    "sureness inside": -0.57,
    "looks agree": -0.07,
}
