import pickle

import pytest

from napari_contourtrack.cli.messages import one_line
from napari_contourtrack.io.stacks.volume import ChoiceNeeded
from napari_contourtrack.model.errors import ContourTrackError, Message, Option, in_one_line


@pytest.mark.parametrize(
    ("problem", "in_python", "on_the_command_line"),
    [
        (ContourTrackError("Pass ", Option("overwrite", True), "."), "Pass overwrite=True.", "Pass --overwrite."),
        (UserWarning(Message("Give ", Option("fix"))), "Give the option fix", "Give the option --fix"),
        (
            ChoiceNeeded("a.nc holds", "variable", {"u": "u"}),
            "a.nc holds: u. Choose one with the option variable.",
            "a.nc holds: u. Choose one with the option --variable.",
        ),
    ],
)
def test_each_front_end_words_an_option_also_from_another_process(problem, in_python, on_the_command_line):
    problem = pickle.loads(pickle.dumps(problem))
    assert (str(problem), one_line(problem)) == (in_python, on_the_command_line)


def test_an_error_names_its_option():
    inner = ContourTrackError("Give ", Option("frame"))
    assert (ContourTrackError("a.roi: ", inner.args[0]).option, ContourTrackError("plain").option) == ("frame", None)


def test_an_unforeseen_error_is_one_line_that_names_its_type():
    assert (
        in_one_line(ValueError("no\n  such value"))
        == one_line(ValueError("no such value"))
        == "ValueError: no such value"
    )
