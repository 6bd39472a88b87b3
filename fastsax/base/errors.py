"""The two kinds of error that need no traceback, and the log that carries warnings."""

import logging

log = logging.getLogger("fastsax")


class InputError(ValueError):
    """Says what was found, where, and what to do. The command line prints it and exits with 2."""


class RunError(ValueError):
    """Like that, for a fault of the cluster, the lock or the store: it ends the whole run, and is
    never put down to a recording."""
