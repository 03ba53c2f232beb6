"""What an object is, in the standard's codes, where its name says so."""

from functools import cache
from typing import Any

from pydicom.sr.codedict import codes
from pydicom.sr.coding import Code

from napari_contourtrack.io.exports.dicom_source import item

# PS3.16 CID 7150: the categories, with the list of each one's types. A name that is on two lists takes the first.
_CATEGORIES = (
    (codes.SCT.Tissue, "cid7191"),
    (codes.SCT.AnatomicalStructure, "cid7192"),
    (codes.cid7150.MorphologicallyAbnormalStructure, "cid7194"),
    (codes.cid7150.PhysicalObject, "cid7193"),
    (codes.cid7150.BodySubstance, "cid7197"),
)
_COMMON_WORDS = {"tumor": "neoplasm", "tumour": "neoplasm", "oedema": "edema", "haemorrhage": "hemorrhage"}
_SIDES = {"left": codes.SCT.Left, "right": codes.SCT.Right}


def category_and_type(name: str) -> tuple[list[Any], list[Any]] | None:
    """Two code sequences, if the name is a term of the standard, such as "liver" or "left kidney"."""
    words = name.casefold().replace("_", " ").split()
    side = None
    if words and words[0] in _SIDES and " ".join(words) not in _terms():
        side = _SIDES[words.pop(0)]
    term = " ".join(_COMMON_WORDS.get(word, word) for word in words)
    if term not in _terms():
        return None
    category, kind = map(coded, _terms()[term])
    if side:
        kind[0].SegmentedPropertyTypeModifierCodeSequence = coded(side)
    return category, kind


def coded(code: Code) -> list[Any]:
    value = {"CodeValue" if len(code.value) <= 16 else "LongCodeValue": code.value}
    return [item(**value, CodingSchemeDesignator=code.scheme_designator, CodeMeaning=code.meaning[:64])]


@cache
def _terms() -> dict[str, tuple[Code, Code]]:
    terms: dict[str, tuple[Code, Code]] = {}
    for category, group in _CATEGORIES:
        for kind in getattr(codes, group).concepts.values():
            terms.setdefault(kind.meaning.casefold(), (category, kind))
    return terms
