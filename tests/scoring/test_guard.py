import os
import subprocess
import sys
from pathlib import Path

from benchmarks import guard
from benchmarks.scoring.cases import VARIABLE
from benchmarks.scoring.peers import PEERS


def test_the_default_method_passes_on_generated_cases_and_the_guard_says_what_they_are(capsys):
    assert guard.on_generated_cases() == []
    assert "the guard runs on generated ones" in capsys.readouterr().out


def test_a_tracker_that_only_copies_the_outline_fails_on_every_generated_case():
    assert guard.on_generated_cases(PEERS["hold"]) == list(guard.GENERATED_LIMITS)


def test_a_mistyped_folder_fails_and_is_not_replaced_by_generated_cases(tmp_path):
    command, environment = [sys.executable, "-m", "benchmarks.guard"], os.environ | {VARIABLE: str(tmp_path)}
    ran = subprocess.run(command, cwd=Path(__file__).parents[2], env=environment, capture_output=True, text=True)
    assert ran.returncode == 1
    assert f"There are no cases in {tmp_path / 'data' / 'cases'}" in ran.stderr
