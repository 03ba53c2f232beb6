"""The rules that `adaptive` is made of. `python -m benchmarks.rules` switches each off in turn, to show its worth."""

from collections.abc import Collection
from enum import Enum

from napari_contourtrack.methods.adaptive.settings import AdaptiveSettings


class Rule(Enum):
    MOMENTUM = "Look first where the last velocity leads"
    STIFFNESS = "Stay where the flow has carried the outline"
    MATCHING = "Stay there more firmly where the two frames match"
    DISTANCE = "Doubt a change far from the carried outline"
    APPEARANCE = "Go by the keyframes' colours and texture"
    LAYOUT = "Go by where each colour lies within the object"
    CHANGE = "Go by how a spot has changed since the last frame"
    ADAPTATION = "Learn the surroundings on the way"
    LIKENESS = "Let similar samples of the last frame vote"
    BACKGROUND = "Keep a picture of the background"
    FIXED_CAMERA = "Rely on that more while the camera stands still"
    SHAPE = "Pull towards the most similar example shape"
    SIZE = "Pull towards the keyframes' area"
    GOAL = "Pull harder, and allow more growth, towards a second keyframe"
    GROWTH = "Lean towards shrinking or growing"
    GRIP = "Wear an outline away less if the object hardly stands out"
    TIGHTENING = "Shorten the outline where the image has no edge"
    STEADINESS = "Resist a change of area that the flow has not foreseen"
    NETWORK = "Blend in the network's answer"
    MIRRORS = "Show the network mirror images where it is in doubt"
    NETWORK_ALONE = "Skip the other cues where the network is sure"
    OBJECTNESS = "Cut off what a click would not select"
    HIDING = "Take an object that shrinks quickly to be partly hidden"
    SCRAPS = "Drop small parts that have strayed from the body"
    LOOK_ALIKES = "Of several parts that could each be the object, keep the one on course"
    UNLIKE = "Drop all that is left if it looks like background"
    CONVEXITY = "Fill dents in an object that was drawn without any"
    FADING = "Wear away a cross-section that stands out less and less"
    ENDING = "End a solid that has faded"


Rules = Collection[Rule]
ALL_RULES = frozenset(Rule)

# These are off where their setting is 0. The code of any other asks whether it is among the tracker's rules.
SETTING_OF = {
    Rule.STIFFNESS: "stiffness",
    Rule.MATCHING: "flow_weight",
    Rule.DISTANCE: "distance_weight",
    Rule.APPEARANCE: "appearance_weight",
    Rule.LAYOUT: "layout_weight",
    Rule.CHANGE: "change_weight",
    Rule.ADAPTATION: "adaptation",
    Rule.LIKENESS: "likeness_weight",
    Rule.BACKGROUND: "background_weight",
    Rule.SHAPE: "shape_weight",
    Rule.SIZE: "size_weight",
    Rule.GROWTH: "growth",
    Rule.TIGHTENING: "smoothness",
    Rule.STEADINESS: "steadiness",
    Rule.NETWORK: "network",
    Rule.OBJECTNESS: "objectness",
    Rule.CONVEXITY: "convexity",
}


def limited_to(rules: Rules, settings: AdaptiveSettings) -> AdaptiveSettings:
    return settings.model_copy(update={name: 0 for rule, name in SETTING_OF.items() if rule not in rules})
