"""The ways a request can fail. An infeasible request is no failure: it is a result with that status."""


class InputError(ValueError):
    """Bad input. The message names the cause and what is allowed; `option` is the option at fault, if any."""

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


class NoEffectError(InputError):
    """An option was given that the other options leave without effect."""


class SolverError(RuntimeError):
    """A solver or a worker failed. This says nothing about feasibility."""


class PlugInError(InputError):
    """A user's own block raised, or returned something that the link cannot use."""
