"""A mkdocs hook: `<!-- settings: METHOD -->` becomes a table made from that method's settings model."""

import re
from typing import Any

from napari_contourtrack.methods import resolve_settings, settings_model
from napari_contourtrack.model.presets import PRESETS

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"<!-- settings: ([\w-]+) -->", lambda found: table(found[1]), markdown)


def table(method: str) -> str:
    default, *presets = (resolve_settings(method, preset).model_dump(mode="json") for preset in (None, *PRESETS))
    rows = [["Setting", "Meaning", "Range", "Default", *PRESETS], ["---"] * (4 + len(PRESETS))]
    for name, schema in settings_model(method).model_json_schema()["properties"].items():
        changed = ["" if preset[name] == default[name] else preset[name] for preset in presets]
        rows.append([f"`{name}`", schema["description"].replace("|", r"\|"), _range(schema), default[name], *changed])
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def _range(schema: dict[str, Any]) -> str:
    schema = schema.get("anyOf", [schema])[0]
    bounds = [f"{sign}&nbsp;{schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema]
    return ", ".join(schema.get("enum", bounds))
