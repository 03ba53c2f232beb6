"""The constants of `calibration`, as `python -m benchmarks.calibrate` prints them."""

import collections

CONFIDENCE = {
    None: collections.defaultdict(
        float,
        {
            "base": 0.68,
            "softness": -0.24,
            "shrunk": -0.87,
            "contrast gained": 1.2,
            "nearness": 0.7,
            "softness lately": -1.9,
            "edge gained": 0.87,
            "thinness": -0.21,
            "grown": -0.41,
            "jump": -1.1,
        },
    )
}
METHODS = {}
FUSED = {"base": 0.2, "better": 0.6, "worse": 0.1, "apart": -0.2}
AREA = (1.5, 0.8)
PIXELS = {
    "base": -1.8,
    "firmness": -1.1,
    "closeness": -0.6,
    "distance": -2.0,
    "inside": 1.2,
    "sureness": -0.69,
    "sureness inside": 0.0,
    "looks agree": -0.32,
}
