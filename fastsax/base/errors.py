"""The error for input that fastsax cannot use, and the log that carries warnings."""

import logging

log = logging.getLogger("fastsax")


class InputError(ValueError):
    """Says what was found, where, and what to do. The command line prints it and exits with 2."""
