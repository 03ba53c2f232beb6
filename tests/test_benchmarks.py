from benchmarks.parts import Part
from benchmarks.running import run_parts


def test_a_run_goes_on_from_the_parts_that_are_missing(tmp_path):
    parts = [
        Part("shared", "builtins.print(__import__('os').environ['DASK_NUM_WORKERS'])", ""),
        Part("broken", "sys.exit('no luck')", ""),
        Part("timed", "builtins.print(7)", "", timed=True),
    ]
    assert run_parts(parts, tmp_path) == ["broken"]
    printed = {file.name: file.read_text().strip() for file in tmp_path.iterdir()}
    assert printed == {"shared.txt": "1", "broken.partial": "no luck", "timed.txt": "7"}

    (tmp_path / "timed.txt").write_text("earlier")
    parts[1] = Part("broken", "builtins.print('mended')", "")
    assert run_parts(parts, tmp_path) == []
    assert [(tmp_path / f"{name}.txt").read_text().strip() for name in ("broken", "timed")] == ["mended", "earlier"]

    run_parts(parts[2:], tmp_path, anew=True)
    assert (tmp_path / "timed.txt").read_text().strip() == "7"
