"""What tells apart pictures of the same place and time: magnitude and phase, echoes, b-values and the like."""

from __future__ import annotations

from napari_contourtrack.io.stacks.dicom.tags import Tags, listed, private

_COMPONENTS = {
    word: name
    for name, words in {
        "water": "W WATER",
        "fat": "F FAT",
        "in-phase": "IP IN_PHASE",
        "opposed-phase": "OP OPP_PHASE OUT_PHASE OUT_OF_PHASE",
        "magnitude": "M MAG MAGNITUDE",
        "phase": "P PHASE",
        "real": "R REAL",
        "imaginary": "I IMAGINARY",
    }.items()
    for word in words.split()
}
_GE_COMPONENTS = {0.0: "magnitude", 1.0: "phase", 2.0: "real", 3.0: "imaginary"}
_GE_B_OFFSET = 10**9  # some of its scanners add multiples of this to the b-value
_FRAME_TYPES = ("MRImageFrameTypeSequence/FrameType", "CTImageFrameTypeSequence/FrameType", "ImageType")
_VECTORS = {"energy": "EnergyWindowVector", "detector": "DetectorVector", "beats": "RRIntervalVector"}


def contrast_of(tags: Tags) -> dict[str, str]:
    """By trait, what to call this frame's value of it. The traits that people know best come first."""
    words = [str(word).upper() for word in listed(tags.get(*_FRAME_TYPES))]
    echo = tags.number("MREchoSequence/EffectiveEchoTime", "EchoTime")
    numbered = {
        "echo": tags.number("EchoNumbers"),
        "stack": tags.number("FrameContentSequence/StackID"),
        "b": _b_value(tags),
        "kV": tags.number("CTXRayDetailsSequence/KVP"),
        "keV": tags.number("MultienergyCTCharacteristicsSequence/MonoenergeticEnergyEquivalent"),
    } | {name: tags.of_frame(vector) for name, vector in _VECTORS.items()}
    flow = tags.numbers("MRVelocityEncodingSequence/VelocityEncodingDirection")
    return {
        "component": _component(tags, words),
        **{name: "" if value is None else f"{name}={value:g}" for name, value in numbered.items()},
        "echo time": "" if echo is None else f"TE={echo:.3g}",
        "flow": "flow=" + ",".join(f"{part + 0:.2g}" for part in flow) if flow else "",
        "labelling": str(tags.get("MRArterialSpinLabelingSequence/ASLContext") or "").lower(),
        "data": str(tags.get("ImageDataTypeSequence/DataType") or "").lower(),
        "type": "-".join(words[2:] or words).lower(),
        "origin": "".join(words[:1]).lower(),
    }


def _component(tags: Tags, words: list[str]) -> str:
    stated = tags.get("MRImageFrameTypeSequence/ComplexImageComponent")
    for word, name in _COMPONENTS.items():
        if word in words[2:] or word == stated:
            return name
    return _GE_COMPONENTS.get(private(tags.header, 0x0043, "GEMS_PARM_01", 0x2F, "<h") or 0, "")


def _b_value(tags: Tags) -> float | None:
    values = (
        tags.number("MRDiffusionSequence/DiffusionBValue"),
        private(tags.header, 0x0019, "SIEMENS MR HEADER", 0x0C),
        private(tags.header, 0x2001, "Philips Imaging DD 001", 0x03, "<f"),
        private(tags.header, 0x0043, "GEMS_PARM_01", 0x39),
    )
    return next((value % _GE_B_OFFSET for value in values if value is not None), None)
