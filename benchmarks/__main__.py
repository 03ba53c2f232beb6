"""Make every figure of docs/benchmarks.md. Leave the machine alone meanwhile."""

import subprocess
import sys

for name in (
    "accuracy",
    "papers",
    "reliability",
    "speed",
    "storms",
    "lineage",
    "level_set_claims",
    "spline_claims",
    "volumes",
    "scale",
    "gui",
):
    print(f"\n==== {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
