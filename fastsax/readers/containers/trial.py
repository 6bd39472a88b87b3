"""Lets another process open a file first, where one wrong byte can hang or end its library."""

import subprocess
import sys
from functools import lru_cache

from fastsax.readers.files import File

_NO_CORE_DUMP = """
import contextlib, sys
def limit(name, most):
    with contextlib.suppress(ImportError, ValueError):
        import resource
        resource.setrlimit(getattr(resource, name), (most, most))
limit("RLIMIT_CORE", 0)
"""


def survives(program: str, file: File) -> bool:
    """`program` finds the file's path in `sys.argv[1]`, and may call `limit`."""
    return _survives(program, file, file.version())


@lru_cache(maxsize=2**14)
def _survives(program: str, file: File, version: object) -> bool:
    with file.on_disk() as path:
        command = [sys.executable, "-P", "-c", _NO_CORE_DUMP + program, str(path)]
        try:
            return not subprocess.run(command, capture_output=True, timeout=300).returncode
        except subprocess.TimeoutExpired:
            return False
