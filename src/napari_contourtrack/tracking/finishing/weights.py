"""The constants of `calibration`, as `python -m benchmarks.calibrate` prints them."""

# By preset: how each sign of trouble lowers the logit of the confidence.
CONFIDENCE: dict[str | None, dict[str, float]] = {
    "video": {
        "base": 1.78,
        "softness": -0.06,
        "softness lately": 0.0,
        "steps": 0.0,
        "jump": 0.0,
        "reshaped": 0.0,
        "resized": 0.0,
        "shrunk": -2.22,
        "grown": -0.79,
        "other shape": -0.03,
        "other inside": -1.95,
        "contrast lost": -0.2,
        "faintness": -2.19,
        "other surroundings": -1.03,
        "edge lost": -1.09,
        "thinness": -0.98,
        "smallness": 0.0,
    },
    "network": {
        "base": 2.36,
        "softness": 0.0,
        "softness lately": -3.92,
        "steps": -0.11,
        "jump": -1.25,
        "reshaped": -0.15,
        "resized": 0.0,
        "shrunk": -0.69,
        "grown": 0.0,
        "other shape": -0.05,
        "other inside": -0.15,
        "contrast lost": -1.14,
        "faintness": -0.64,
        "other surroundings": -1.04,
        "edge lost": -0.88,
        "thinness": 0.0,
        "smallness": 0.0,
    },
    "plain": {
        "base": 2.56,
        "softness": -0.04,
        "softness lately": -0.7,
        "steps": 0.0,
        "jump": -1.15,
        "reshaped": 0.0,
        "resized": 0.0,
        "shrunk": -1.14,
        "grown": -0.56,
        "other shape": -0.65,
        "other inside": -0.65,
        "contrast lost": -0.63,
        "faintness": -1.62,
        "other surroundings": -0.87,
        "edge lost": -1.11,
        "thinness": -0.32,
        "smallness": -0.4,
    },
}

# The offset and the slope that bring that logit from the default method to each other one.
METHODS: dict[str, tuple[float, float]] = {
    "level-set-prior": (-0.69, 1.06),
    "level-set-flow": (0.06, 0.72),
    "spline-cues": (-0.85, 1.23),
    "spline-metropolis": (-0.75, 1.18),
    "spline-condensation": (-0.52, 1.1),
}

FUSED = {"base": -0.03, "better": -0.76, "worse": -0.06, "apart": -0.19}

# How many `area_doubt`s the interval reaches below and above.
AREA = (1.45, 1.18)

PIXELS = {
    "base": -1.96,
    "firmness": -1.3,
    "closeness": -0.49,
    "inside": 1.88,
    "sureness": -0.17,
    "sureness inside": -0.83,
    "looks agree": -0.24,
}
