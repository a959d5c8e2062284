"""The one family of errors that the engine and the readers raise."""


class InterpolationError(ValueError):
    """The inputs cannot give a map. The message names the cause and the remedy."""


class Cancelled(InterpolationError):
    """The user stopped the run."""

    def __str__(self) -> str:
        return "Cancelled. Nothing was written, and earlier outputs are unchanged."
