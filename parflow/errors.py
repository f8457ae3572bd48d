"""The errors that parflow explains to its user, each with its exit code."""


class ParflowError(Exception):
    """Anything that ends a run with a message and not a traceback. Raised on every rank."""

    exit_code = 1


class InputError(ParflowError):
    """A case, a file or an option is wrong."""

    exit_code = 2


class RunStopped(ParflowError):
    """The run stopped early on request, and left a checkpoint to resume from."""

    exit_code = 3


class SolutionError(ParflowError):
    """The numerical solution failed."""

    exit_code = 4


class CaseWarning(UserWarning):
    """Something in a case is allowed, but is probably not what its author meant."""
