"""The ways in which the job service says no. Each message is written for the caller."""


class NotFound(Exception):
    """No such job or study, or it belongs to another key."""


class Conflict(Exception):
    """The job's state does not allow this."""


class KeyReused(Exception):
    """An idempotency key came back with another body."""


class QueueFull(Exception):
    """The limit on queued jobs is reached."""


class Unavailable(Exception):
    """The database or the workers are away; the same call may succeed later."""


class CannotStart(Exception):
    """The operator has to change something before the service can run."""
