"""What to do next, as things stand."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from napari.layers import Image, Shapes

from napari_contourtrack.gui.actions import drafts, linking
from napari_contourtrack.gui.actions.downloads import require_weights
from napari_contourtrack.gui.actions.finding import can_find
from napari_contourtrack.gui.job import explain
from napari_contourtrack.gui.launch import PLUGIN
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import KINDS, MENDING, Note, frames_named
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.model.errors import Option
from napari_contourtrack.networks.sam import files
from napari_contourtrack.tracking.training_input import why_unused

DISCARD = "Discard edit"


def next_step(session: Session, done: str = "") -> Note:
    """`done` is a sentence on what has just happened."""
    step, document = _next_step(session), session.document
    if step.tone == "plain" and not step.offers and session.current:
        if warning := model_warning(document):
            step = replace(warning, text=f"{step.text} {warning.text}")
        elif document.options.training.model and not document.project:  # it may have come along from the last stack
            finds = " Track has it find its objects." if can_find(document) and not document.has_outlines else ""
            step = replace(step, text=f"{step.text} A model is in use.{finds}")
        elif _would_gain_by_sam2(session):
            step = Note(f"{step.text} On video SAM 2 is more accurate, but slower.", offers={"Use SAM 2": _use_sam2})
    return Note(f"{done} {step.text}".strip(), step.tone, step.offers)


def model_warning(document: Document) -> Note | None:
    """Why the next run would make little use of the model, if that is so."""
    options = document.options
    if (model := options.training.model) is None:
        return None
    drawn = sorted({obj for (_, obj), outline in document.keyframes.items() if outline})
    if (message := why_unused(model, options.preset, bool(document.timeline), drawn, document.legend.names)) is None:
        return None
    presets = [str(part.value) for part in message.parts if isinstance(part, Option)]
    return Note(explain(message), "warning", {f'Use "{KINDS[x]}"': partial(choose_kind, preset=x) for x in presets})


def choose_kind(session: Session, preset: str | None) -> None:
    session.choose_options(preset=preset)
    if not session.runner.busy:
        session.say(next_step(session))


def discard(session: Session) -> None:
    """Drop the edits on the frame in view. From any other frame, first show the nearest that has some."""
    document, frame = session.document, session.frame
    nearest = min((other for other, _ in document.waiting), key=lambda other: abs(other - frame), default=frame)
    if nearest != frame:
        session.selection.go_to(session.required().layout, nearest)
        session.say(Note(f"This is the edit on {document.place(nearest)}.", offers={DISCARD: discard}))
        return
    session.commit(document.as_tracked([key for key in document.waiting if key[0] == frame]), "the discarding")
    session.say(next_step(session))


def _next_step(session: Session) -> Note:
    if (current := session.current) is None:
        if sum(isinstance(layer, Image) for layer in session.viewer.layers) > 1:
            return Note("These are single pictures. To open them as one stack, drop their folder on the window.")
        return Note(
            "Drop a stack on the window: a video, a scan or a folder of frames.", offers={"Try a sample": _sample}
        )
    document, layer, word = current.document, current.drawing, current.document.frame_word
    if current.missing:
        return Note(f"The project's stack is missing: {current.missing.reason}. Find it to go on tracking.", "warning")
    if offer := linking.offer(current) or drafts.question(session):
        return offer
    if document.project and document.waiting:
        edited = frames_named(document.waiting, document)
        text = f"You have edited {edited}. Press K to keep that and track around it."
        return Note(text, offers={DISCARD: discard})
    if document.project and document.project.linked:
        return _for_linked(document, document.project.preset)
    if document.project and document.project.preset != document.options.preset:
        return Note(f'Press Track to track everything again as "{KINDS[document.options.preset]}".')
    if document.project and document.project.training != document.options.training:
        return Note("The training has changed. Press Track to track everything again.")
    if document.has_lineage and document.project and document.project.new_objects != document.options.new_objects:
        return Note(
            f"Press Track to track everything again, {'with' if document.options.new_objects else 'without'} new cells."
        )
    if document.project and document.project.heart.parts != document.options.heart.parts:
        return Note("The report has the new parts. Press Track to track the wall and the base as such, too.")
    if document.project and document.only_named and (current.link or layer is None):
        if session.selection.obj in document.only_named:
            return Note(f"Click on {document.name(session.selection.obj)}, or drag a box around it.")
        return Note(f"{MENDING} Then press New, to outline {document.name(document.next_object)}.")
    if document.project and document.project.draft and not document.project.clicks:
        return Note(f"Press N for the draft's most doubtful place. {MENDING}")
    if document.project and document.is_volume:
        return Note("In any view, click what is missing and Shift+click what is too much. N finds errors.")
    if document.project and document.project.traits.storms and current.described_stack().geo is None:
        return Note("These frames have no map. Press Place on map for a surer centre, in degrees and kilometres.")
    if document.project:
        return Note(f"Move the slider to see the result, or press N for the {word} that most needs a look.")
    if (
        any(document.keyframes.values())
        or document.side_edits
        or (isinstance(layer, Shapes) and not current.link and layer.nshapes)
    ):
        return Note(_ready_text(document))
    if session.clicks.in_hand:
        return Note(f"{_where_to_start(document)} Click on it, or drag a box around it. Hold Space to pan.")
    if layer is None or (isinstance(layer, Shapes) and layer.mode == "pan_zoom"):
        return Note("Press Click, then click on the object. Or press Draw, and drag around it.")
    if isinstance(layer, Shapes):
        return Note(f"{_where_to_start(document)} Drag around it.")
    if style.LEGEND in layer.metadata:  # it has come from a file
        return Note(f"Press Track to go on from the labels in {layer.name!r}. Each label is an object.")
    return Note(f"Press Track once the object is painted on at least one {word}. Each label is an object.")


def _for_linked(document: Document, preset: str | None) -> Note:
    """`preset` is the one that the masks were linked with."""
    if preset == document.options.preset:
        return Note("Press N for the most doubtful link. The Lineage tab corrects tracks.")
    text = f'These tracks were linked as "{KINDS[preset]}", and stay so.'
    if not document.cold_cloud:
        text += f' To link the masks anew as "{KINDS[document.options.preset]}", choose them under Outlines.'
    return Note(text, "warning", {f'Keep "{KINDS[preset]}"': partial(choose_kind, preset=preset)})


def _where_to_start(document: Document) -> str:
    if document.timeline and document.options.traits.cycle:
        return "Go to a middle slice, at the time when the chamber is largest."
    if not document.timeline and document.options.traits.cells:
        return "Go to the first frame, and pick a cell."
    if document.options.traits.weather and not document.options.traits.storms:
        return "Press Cloud systems to follow all cold cloud, or pick one cloud."
    if document.options.preset is None:
        return "Choose the kind of data above, and go to a frame where the object is clear."
    return f"Go to a {document.frame_word} where the object is clear."


def _ready_text(document: Document) -> str:
    if document.timeline or not document.options.traits.cells:
        return "Press Track. You can first draw more objects, or the same one elsewhere."
    if document.options.new_objects:
        return "Press Track, which also finds the other cells. To check those first, press Find similar."
    return "Press Find similar to outline the other cells, or press Track."


def _would_gain_by_sam2(session: Session) -> bool:
    document, options = session.document, session.options
    is_colour_video = session.required().image.rgb and options.traits.filmed
    untouched = document.project is None and options.method == Options().method and not options.settings
    return is_colour_video and untouched and files.is_installed()


def _use_sam2(session: Session) -> None:
    require_weights(session, Options("sam2"), then=_use_sam2)
    session.choose_options(method="sam2")
    session.say(next_step(session, "SAM 2 will outline and track."))


def _sample(session: Session) -> None:
    session.viewer.open_sample(PLUGIN, "echocardiogram")
