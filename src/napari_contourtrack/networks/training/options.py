"""The arguments that every trainer takes."""

from pathlib import Path
from typing import Annotated

import typer

Folder = Annotated[Path, typer.Argument(help="For checkpoints and weights. A run that was stopped goes on.")]
Share = Annotated[float, typer.Option(min=0.001, help="Of the training that the shipped weights had.")]
