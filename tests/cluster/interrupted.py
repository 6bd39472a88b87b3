"""Run `fastsax ARGUMENTS` and send it a signal at its Nth change to the file system.

Usage: interrupted.py SIGNAL N ARGUMENTS...
"""

import itertools
import os
import signal
import sys

from fastsax.cli import main

name, number, *arguments = sys.argv[1:]
changes = itertools.count(1)


def watch(event, details):
    if event in ("os.rename", "os.mkdir") and "cache" not in str(details[0]):
        if next(changes) == int(number):
            os.kill(os.getpid(), signal.Signals[name])


sys.addaudithook(watch)
main(arguments)
