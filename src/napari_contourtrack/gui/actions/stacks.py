"""Go from one stack to another, and make sense of layers that arrive."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from napari.layers import Image, Labels, Layer, Shapes

from napari_contourtrack.gui.actions import calibrating, channels, clicking, drafts, left_out, navigating
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.layers import ensure_drawing, use_drawing
from napari_contourtrack.gui.layers import style, viewing
from napari_contourtrack.gui.layers.images import SOURCE, STACK
from napari_contourtrack.gui.layers.outputs import FILL
from napari_contourtrack.gui.layers.resampling import can_resample, scan_of
from napari_contourtrack.gui.layers.segmentations import as_labels, looks_like_labels
from napari_contourtrack.gui.layers.source import lies_on, overlaps, pixels_of
from napari_contourtrack.gui.layers.transforms import placement
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note


def choose(session: Session, image: Image | None) -> None:
    """A new stack gets a drawing layer, and saved work gets its layers back."""
    viewer, before = session.viewer, session.selection.image
    fresh = image is not None and session.last_of(image) is None
    turned = image is not None and before is not None and not lies_on(image, before)
    if turned:
        viewer.dims.ndisplay, viewer.dims.order = 2, tuple(range(viewer.dims.ndim))
    session.choose_image(image)
    for each in session.documents:
        if each.image == image:
            each.bring_back()
        else:
            each.put_away()
    viewing.hide_only(viewer.layers, _others(session))
    viewing.orient(viewer, image)
    if image is not None:
        image.visible = True
        if others_differ(session):
            viewing.fit_sliders(viewer.dims, image)
        if turned or (before is None and others_differ(session)):
            viewing.fit_view(viewer, image)
        navigating.face_canvas(session)
    if fresh:
        _get_ready(session)
    elif (current := session.current) and (layer := current.outputs.get("labels") or current.drawing):
        viewer.layers.selection.active = layer
    if turned or (fresh and session.document.keyframes and session.document.project is None):
        _go_to_work(session)
    if fresh and session.document.is_volume:
        navigating.go_to_object(session)
    note = calibrating.offer_scale_in_file(session) or next_step(session)
    if fresh and before is not None and before in viewer.layers and not note.offers and _is_same_body(image, before):
        add = partial(_add_to, stack=before, layer=image)
        note = replace(note, offers={f"Add to {before.name!r} as a channel": add})
    session.say(note)


def others_differ(session: Session) -> bool:
    """Whether a stack of another size, place or unit is open beside the chosen one."""
    image = session.selection.required_image()
    return any(other != image and not lies_on(other, image) for other in session.selection.images())


def answer_new_layers(session: Session, new: Sequence[Layer]) -> None:
    selection = session.selection
    calibrating.answer_new_layers(session, new)
    images = [image for image in selection.images() if image in new and not _is_channel(session, image)]
    if images or (selection.image is None and selection.images()):
        return choose(session, _likeliest(images or selection.images()))
    if (current := session.current) is None:
        viewing.orient(session.viewer, None)
        return session.say(next_step(session))
    unused = [layer for layer in _unused_drawings(session) if layer in new]
    empty = current.drawing is None or (isinstance(current.drawing, Shapes) and not current.drawing.nshapes)
    if empty and not current.document.has_outlines and (layer := _likeliest_drawing(session, unused)):
        # A layer that the user adds before drawing anything is meant for the outlines.
        use_drawing(session, layer)
        session.say(next_step(session))
    elif note := left_out.in_layers(session, unused):
        session.say(drafts.question(session) or note)  # the others are offered once that is answered
    elif masks := [x for x in selection.possible_channels() if x in new and looks_like_labels(pixels_of(x), x.name)]:
        text = f"{masks[0].name!r} looks like a segmentation, but napari has opened it as an image."
        session.say(Note(text, offers={"Use it as outlines": partial(_use_as_labels, image=masks[0])}))


def answer_deletion(session: Session, image: Image) -> None:
    layers = session.viewer.layers
    if image not in layers and not session.last_of(image):
        used = [each.drawing for each in session.documents]
        for layer in [x for x in layers if x.metadata.get(style.FOLLOWS) == image.name and x not in used]:
            if not layer.nshapes:
                layers.remove(layer)
    elif image not in layers:
        text = f"The stack {image.name!r} was deleted, and your work on it is not saved."
        offers = {"Bring it back": partial(_bring_back, image=image), "Discard the work": partial(_drop, image=image)}
        session.say(Note(text, "warning", offers))


def answer_drawing_deletion(session: Session) -> None:
    """Before the first run nothing else shows the outlines. A sample's go with their layer; the user's are kept."""
    current = session.required()
    if current.drawing is not None or current.document.project or not current.document.keyframes:
        return
    if current.unsaved or current.path or style.PRESET not in current.image.metadata:
        text = "The layer is deleted, but its outlines are kept. Press Click or Draw to see them again."
        session.say(Note(text, offers={"Delete them too": _start_over}))
    else:
        _start_over(session)


def _start_over(session: Session) -> None:
    document = session.document
    session.commit(document.with_keyframes({}, document.keyframes), "the deletion of the outlines")
    clicking.use_clicks(session)


def _get_ready(session: Session) -> None:
    current = session.required()
    if current.document.project:
        ensure_drawing(session).visible = False
        current.outputs.want_all()
        session.select(labels := current.outputs.ensure_labels(), "pan_zoom")
        labels.opacity = labels.opacity if labels.contour else FILL
        if current.document.is_volume:
            clicking.use_clicks(session)
        session.revised.emit()
    elif not current.document.has_outlines and (layer := _likeliest_drawing(session, _unused_drawings(session))):
        use_drawing(session, layer)
        if style.FOLLOWS in layer.metadata:  # a sample's outline is no work of the user's
            current.mark_saved(current.version)
    else:
        clicking.use_clicks(session)


def _go_to_work(session: Session) -> None:
    current = session.required()
    drawn = [frame for (frame, _), outline in current.document.keyframes.items() if outline]
    middle = current.layout.frames[-1] // 2
    if timeline := current.layout.timeline:
        middle = timeline.frame(0, timeline.slices // 2)
    session.selection.go_to(
        current.layout, min(drawn, default=middle), [side // 2 for side in current.layout.frame_shape]
    )


def _others(session: Session) -> list[Layer]:
    """The layers of other stacks."""
    if (current := session.current) is None:
        return []
    others = [x for x in session.selection.images() if not lies_on(x, current.image)]
    others += [x for x in session.selection.drawings() if isinstance(x, Labels) and not overlaps(x, current.image)]
    for each in session.documents:
        if each.image != current.image:
            others += [*each.channels, each.drawing, *each.outputs.layers()]
    return [layer for layer in others if layer not in (*current.channels, current.drawing)]


def _unused_drawings(session: Session) -> list[Layer]:
    used = [each.drawing for each in session.documents if each.image in session.viewer.layers]
    return [x for x in session.selection.drawings() if x not in used and x.unique_id not in session.passed_over]


def _likeliest_drawing(session: Session, layers: Sequence[Layer]) -> Layer | None:
    """The topmost that lies on the image, Shapes before Labels. Not one that we made for another image."""
    image = session.selection.required_image()
    fitting = [
        layer
        for layer in layers[::-1]
        if image.name.startswith(layer.metadata.get(style.FOLLOWS, "")) and overlaps(layer, image)
    ]
    return max(fitting, key=lambda layer: isinstance(layer, Shapes), default=None)


def _is_channel(session: Session, image: Layer) -> bool:
    """Or a filtered copy: no reason to leave the stack that the user is working on."""
    current = session.selection.image
    opened = any(key in image.metadata for key in (style.PRESET, STACK, SOURCE)) or session.last_of(image)
    return current is not None and not opened and lies_on(image, current)


def _likeliest(images: Sequence[Layer]) -> Layer:
    """The topmost visible one; of several channels, the first."""
    top = max(images[::-1], key=lambda image: image.visible)
    return next(image for image in images if image.visible == top.visible and lies_on(image, top))


def _is_same_body(image: Image, other: Image) -> bool:
    """Whether two scans lie in the same place, as two contrasts of one examination do."""
    return bool(scan_of(image) and scan_of(other)) and (lies_on(image, other) or can_resample(image, other))


def _add_to(session: Session, stack: Image, layer: Image) -> None:
    choose(session, stack)
    channels.choose(session, layer)


def _use_as_labels(session: Session, image: Image) -> None:
    layers, name = session.viewer.layers, image.name
    labels = Labels(as_labels(pixels_of(image)), **placement(image))
    if image.source.path:
        session.required().inputs.add(Path(image.source.path))
    if image in layers:
        layers.remove(image)
    labels.name = name
    layers.append(labels)


def _bring_back(session: Session, image: Image) -> None:
    if image not in session.viewer.layers:
        session.viewer.layers.insert(0, image)


def _drop(session: Session, image: Image) -> None:
    session.documents = [each for each in session.documents if each.image != image or image in session.viewer.layers]
    session.revised.emit()
    session.say(next_step(session))
