"""What `learn` returns."""

from __future__ import annotations

from statistics import fmean
from typing import TYPE_CHECKING

from napari_contourtrack.io.output import AnyPath
from napari_contourtrack.model.learnt import ANY_OBJECT, Learnt
from napari_contourtrack.model.wording import counted, plural

if TYPE_CHECKING:
    import pandas as pd


class Model:
    """What was learnt from finished stacks. Give it, or the path that it is saved at, to `track` as `training`.

    `learn` makes models; the constructor is not public.
    """

    def __init__(self, learnt: Learnt) -> None:
        self._learnt = learnt

    @property
    def helped(self) -> bool:
        """Whether it tracked the held-back data better. If not, it holds only training shapes and the calibration."""
        return self._learnt.helped

    @property
    def names(self) -> dict[int, str]:
        """Of its objects that have one, by id. An object of that name is tracked with the model, whatever its id."""
        return dict(self._learnt.names)

    @property
    def scores(self) -> pd.DataFrame:
        """A row per `object`, with the mean Dice on held-back data `without` and `with_model`. 0 is all cells."""
        import pandas as pd

        rows = [(obj, each.without, each.with_model) for obj, each in self._learnt.scores.items()]
        return pd.DataFrame(rows, columns=["object", "without", "with_model"])

    def save(self, path: AnyPath, *, overwrite: bool = False) -> None:
        """Write it as one small file, which holds none of your pictures. Name it *.ctmodel."""
        from napari_contourtrack.io.saved.model import save_model

        save_model(self._learnt, path, overwrite)

    def __repr__(self) -> str:
        return summary(self._learnt)


def summary(learnt: Learnt) -> str:
    """What a model has learnt from, and how it did, in two or three sentences."""
    ids = ", ".join(f"{obj} ({learnt.names[obj]})" if obj in learnt.names else str(obj) for obj in learnt.shapes)
    objects = "the cells" if ANY_OBJECT in learnt.shapes else f"{plural('object', len(learnt.shapes))} {ids}"
    text = f"A model of {objects}, from {counted(learnt.stacks, 'stack')}."
    if learnt.scores:
        held_back = "stacks that were held back" if learnt.stacks > 1 else "frames that were held back"
        scores = learnt.scores.values()
        text += (
            f" On {held_back}, the Dice was {fmean(each.with_model for each in scores):.3f} with it"
            f" and {fmean(each.without for each in scores):.3f} without."
        )
    if not learnt.helped:
        return f"{text} Learning did not help, so the default method tracks as it does without a model."
    return text if learnt.stacks > 1 else f"{text} Expect a smaller gain on other stacks."
