"""The command line of a benchmark that has several parts."""

import argparse
from collections.abc import Callable


def run_parts(description: str | None, *parts: Callable[[], None]) -> None:
    """Run those that the arguments name, or else all."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", default=list(by_name))
    for name in parser.parse_args().parts:
        by_name[name]()
