import os
import subprocess
import sys

HEAD = "from napari_contourtrack.imaging.kernel import kernel\n"
INNER = HEAD + "@kernel\ndef inner(x):\n    return x + {}\n"
OUTER = HEAD + "from toy.inner import inner\n@kernel\ndef outer(x):\n    return 2 * inner(x)\n"
ASK = "from toy.outer import outer; print(outer(1), sum(outer.stats.cache_hits.values()))"


def test_a_cached_kernel_notices_a_change_in_another_file(tmp_path):
    def run():
        options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, "text": True}
        return subprocess.check_output([sys.executable, "-B", "-c", ASK], **options).split()

    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/outer.py").write_text(OUTER)
    (tmp_path / "toy/inner.py").write_text(INNER.format(1))
    assert [run(), run()] == [["4", "0"], ["4", "1"]]
    (tmp_path / "toy/inner.py").write_text(INNER.format(10))
    assert run() == ["22", "0"]
