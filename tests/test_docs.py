import re
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from unittest import mock

import dask
import pytest

import napari_contourtrack as ct
from napari_contourtrack.methods import METHODS
from scripts.docs_settings import on_page_markdown

ROOT = Path(__file__).parents[1]
EXAMPLES = {
    page.relative_to(ROOT).as_posix(): blocks
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if (blocks := re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    with suppress(ImportError):  # it adds its defaults to dask's settings once, and restoring those would lose them
        import_module("distributed")
    module = ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)
    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(METHODS), mock.patch.dict(dask.config.config):
        for block in EXAMPLES[page]:
            exec(compile(block, page, "exec"), vars(module))


@pytest.mark.parametrize("method", METHODS)
def test_each_methods_page_describes_all_its_settings(method):
    page = on_page_markdown((ROOT / "docs" / "methods" / f"{method}.md").read_text("utf-8"))
    for name, field in ct.settings_model(method).model_fields.items():
        assert field.description and f"| `{name}` |" in page


def test_the_api_page_names_everything_public():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    members = [name for kind in (ct.Result, ct.Outline) for name in vars(kind) if not name.startswith("_")]
    assert [name for name in [*ct.__all__, *members] if name not in page] == []
