"""The edits of `tracking.relinking`, as changes of a document."""

from __future__ import annotations

from dataclasses import dataclass, replace

from napari_contourtrack.gui.state.colours import with_neighbours_apart
from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.gui.state.notes import frames_named, listed
from napari_contourtrack.measures.lineage import daughters_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking import relinking


@dataclass(frozen=True)
class Edit:
    """
    Attributes:
        name: It completes "Took back …".
        text: What has changed, in sentences.
        place: Where to look at it.
        only_daughter: One whose sister the edit has taken away.
    """

    document: Document
    name: str
    text: str
    place: Key
    only_daughter: int | None


def editable(document: Document) -> Project:
    if document.project is None:
        raise ContourTrackError("There are no tracks to edit yet. Press Track.")
    if not document.has_lineage:
        raise ContourTrackError("Only the tracks of cells and of linked masks are edited. Mend the outline instead.")
    if document.waiting:
        raise ContourTrackError(
            f"You have edited {frames_named(document.waiting, document)}. Press K to keep that, or undo it."
        )
    return document.project


def cut(document: Document, frame: int, obj: int) -> Edit:
    new = _new_id(document)
    project = relinking.cut(editable(document), obj, frame, new)
    text = f"{document.title(obj)} is object {new} from frame {frame} on." if new in project.objects else ""
    return _edit(document, project, f"the cut of {document.name(obj)}", text, (frame, new if text else obj))


def swap(document: Document, chosen: Key, picked: Key) -> Edit:
    """From the frame on which the first was chosen."""
    (frame, first), (_, second) = chosen, picked
    project, both = relinking.swapped(editable(document), first, second, frame), _names(document, [first, second])
    return _edit(document, project, f"the swap of {both}", f"Swapped {both} from frame {frame} on.", chosen)


def join(document: Document, chosen: Key, picked: Key) -> Edit:
    """In either order. The frames matter only where the two tracks overlap in time."""
    old, new = editable(document), _new_id(document)
    seen = {obj: relinking.frames_with(old, obj) or [frame] for frame, obj in (chosen, picked)}
    # A track may have been chosen from a list, on a frame that it is not on.
    keys = [(min(max(frame, seen[obj][0]), seen[obj][-1]), obj) for frame, obj in (chosen, picked)]
    (before, earlier), (after, later) = sorted(keys, key=lambda key: (key[0], seen[key[1]][0]))
    frame = seen[later][0] if before < seen[later][0] else after
    project = relinking.joined(old, earlier, later, frame, new)
    text = f"{document.title(later)} is {document.name(earlier)} from frame {frame} on."
    if new in project.objects:
        text += f" What {document.name(earlier)} had there is object {new}."
    return _edit(document, project, f"the joining of {_names(document, [earlier, later])}", text, (frame, earlier))


def set_parent(document: Document, chosen: Key, picked: Key) -> Edit:
    """In either order: the mother is the one that begins first."""
    old, new = editable(document), _new_id(document)
    begins = {obj: min(relinking.frames_with(old, obj), default=0) for _, obj in (chosen, picked)}
    mother, daughter = sorted((picked[1], chosen[1]), key=begins.__getitem__)
    project = relinking.with_mother(old, daughter, mother, new)
    text = f"{document.title(mother)} is the mother of {_names(document, daughters_of(project.parents)[mother])}."
    if new in project.objects:
        text += f" Object {new} is what she was from frame {begins[daughter]} on."
    return _edit(document, project, f"the mother of {document.name(daughter)}", text, (begins[daughter], daughter))


def _edit(old: Document, project: Project, name: str, text: str, place: Key) -> Edit:
    keyframes = replace(old, project=project).tracked_keyframes
    shapes = {key: drawn for key, drawn in old.shapes.items() if keyframes.get(key) is old.tracked_keyframes.get(key)}
    document = with_neighbours_apart(replace(old, project=project, keyframes=keyframes, shapes=shapes, divisions={}))
    if orphans := sorted((old.parents.keys() - document.parents.keys()).intersection(project.objects)):
        text = f"{text} Now {_names(old, orphans)} {'has' if len(orphans) == 1 else 'have'} no mother.".strip()
    sisters = daughters_of(old.parents)
    alone = (own[0] for own in daughters_of(document.parents).values() if len(own) == 1)
    only = next((obj for obj in alone if obj != place[1] and len(sisters.get(old.parents.get(obj, 0), ())) > 1), None)
    return Edit(document, name, text, place, only)


def _new_id(document: Document) -> int:
    return max(document.objects, default=0) + 1


def _names(document: Document, objects: list[int]) -> str:
    if len(objects) > 1 and not document.legend.names.keys() & objects:
        return f"objects {listed([str(obj) for obj in objects])}"
    return listed([document.name(obj) for obj in objects])
