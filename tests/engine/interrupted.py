"""Run the command, and send it a signal just before it opens or renames a certain file.

Usage: interrupted.py SIGNAL EVENT PATTERN N ARGUMENTS...
"""

import itertools
import os
import signal
import sys

from fastsax.cli import main

name, wanted_event, pattern, number, *arguments = sys.argv[1:]
matches = itertools.count(1)


def watch(event, details):
    if event == wanted_event and pattern in str(details) and next(matches) == int(number):
        os.kill(os.getpid(), signal.Signals[name])


sys.addaudithook(watch)
main(arguments)
