"""The errors that tandemq raises."""


class TandemqError(Exception):
    """Base of every error that tandemq raises."""


class InputError(TandemqError, ValueError):
    """A value, a file or an option is not valid."""


class UnsupportedError(InputError):
    """The line is valid, but the chosen method cannot model it or it is past the method's limit."""


class DeadlockError(InputError):
    """Stations wait for one another, or for jobs that never come."""


class ConvergenceError(TandemqError):
    """An iteration did not reach an answer that can be used."""


class MissingExtraError(TandemqError, ImportError):
    """A feature needs a package that is not installed."""
