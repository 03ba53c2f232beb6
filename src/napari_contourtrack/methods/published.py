"""What the papers' methods have in common: a form in which they run as published, and the network as an addition."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field

from napari_contourtrack.methods.protocol import Settings

NETWORK = "The shipped network's weight in choosing among the particles. At 0 no learned weights are used."


class PaperSettings(Settings):
    """`as_published` holds the values that `published` puts in place of the defaults and the preset's."""

    as_published: ClassVar[Mapping[str, Any]] = {}

    published: bool = Field(
        False,
        description="Run as the paper describes, with our additions off. Other settings that you change still count.",
    )
    sam2: float = Field(
        0.0,
        ge=0,
        le=10,
        description="The pretrained SAM 2's weight in choosing among the particles. Above 0 it needs its download.",
    )

    @property
    def uses_sam2(self) -> bool:
        return self.sam2 > 0
