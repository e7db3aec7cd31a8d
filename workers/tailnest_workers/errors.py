"""The refusals that come from stored state or from the set-up, rather than from a request's content."""

from tailnest.errors import TailnestError


class NotFound(TailnestError):
    """No such dataset, job, schedule or key."""


class Conflict(TailnestError):
    """The thing exists, but its state forbids what was asked."""


class Forbidden(TailnestError):
    """The caller's key does not allow it."""


class QueueFull(TailnestError):
    """Too many jobs are unfinished to accept another."""


class SetupError(TailnestError):
    """The service cannot start as it is configured."""
