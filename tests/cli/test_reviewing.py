"""`contourtrack review`: a folder of another tool's labels, ranked by doubt."""

import nibabel
import numpy as np
import pandas as pd
import tifffile

import napari_contourtrack as ct
from tests.cli.test_commands import command  # noqa: F401
from tests.solids import ball, scan_of

# ruff: noqa: F811

SHAPE = 24, 40, 52
ORGAN = ball(SHAPE, (11, 20, 20), (9, 11, 12))
LEAK = ball(SHAPE, (14, 20, 35), 7) & ~ORGAN


def write(path, values):
    path.parent.mkdir(exist_ok=True)
    nibabel.save(nibabel.Nifti1Image(values.T, np.eye(4)), path)


def test_the_worst_draft_comes_first_and_one_that_fails_stops_no_other(command, tmp_path):
    for name, labels in ("a", ORGAN), ("=b", ORGAN | LEAK), ("c", ORGAN & LEAK):
        write(tmp_path / "scans" / f"{name}.nii.gz", scan_of(50 * ORGAN))
        write(tmp_path / "drafts" / f"{name}.nii.gz", labels * np.uint8(4))
    code, said, _ = command("review scans --outlines drafts -o out -q")
    worst, best, failed = pd.read_csv("out/doubt.csv").itertuples()
    assert (worst.stack, best.stack, failed.stack) == ("'=b.nii.gz", "a.nii.gz", "c.nii.gz")
    assert code == 1 and said.startswith("=b.nii.gz: doubt") and failed.message in said
    assert worst.object == 4 and LEAK[int(worst.frame), int(worst.row), int(worst.column)]
    np.testing.assert_array_equal(np.asarray(ct.load("out/=b.contourtrack").labels) == 4, ORGAN | LEAK)

    code, _, errors = command("review scans --outlines drafts -o out -q")
    assert code == 1 and "--overwrite" in errors
    assert command("review scans/a.nii.gz --outlines drafts/a.nii.gz -o one -q")[0] == 0
    assert pd.read_csv("one/doubt.csv").doubt.tolist() == [best.doubt]


def test_a_failure_names_the_flag_that_mends_it(command, tmp_path):
    with tifffile.TiffWriter(tmp_path / "two.tif") as file:
        file.write(scan_of(50 * ORGAN))
        file.write(scan_of(50 * ORGAN)[:5, :30])
    tifffile.imwrite(tmp_path / "draft.tif", ORGAN.astype(np.uint8))
    code, said, _ = command("review two.tif --outlines draft.tif -o out -q")
    assert code == 1 and "Choose one with the option --series." in said
