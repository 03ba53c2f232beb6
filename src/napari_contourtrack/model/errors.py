"""The error that a user can mend."""


# Not a RuntimeError: napari's generator workers swallow those and never finish.
class ContourTrackError(Exception):
    """Something in the input is wrong. The message names the cause and the remedy."""
