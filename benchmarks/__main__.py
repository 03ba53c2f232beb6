"""Make the manual's figures, each part in benchmarks/output/PART.txt. Leave the machine alone meanwhile.

Parts whose file is there are passed over, so a run that was stopped goes on. Parts that you name are always run.
"""

import argparse
import sys

from benchmarks.output import OUTPUT
from benchmarks.parts import PARTS
from benchmarks.running import run_parts


def main() -> None:
    by_name = {part.name: part for part in PARTS}
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog="parts:\n" + "\n".join(f"  {part.name:22}{part.figures}" for part in PARTS),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="all if left out")
    parser.add_argument("--anew", action="store_true", help="discard the earlier outputs first")
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in by_name]:
        parser.error(f"There is no part {unknown[0]!r}. Choose from: {', '.join(by_name)}.")
    parts = [part for part in PARTS if part.name in (options.parts or by_name)]
    if failed := run_parts(parts, OUTPUT, anew=options.anew or bool(options.parts)):
        sys.exit(f"These failed: {', '.join(failed)}. What they printed is in {OUTPUT}, as PART.partial.")


if __name__ == "__main__":
    main()
