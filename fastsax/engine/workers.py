"""Making sure that a worker is fit for our tasks."""

import functools
import sys
from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from fastsax.base import version as _version
from fastsax.base.errors import InputError


def one_blas_thread() -> threadpool_limits:
    """Dask supplies the parallelism. One thread also makes sums round alike on any scheduler."""
    import scipy.linalg  # noqa: F401  (brings its own BLAS, which must be loaded to be limited)

    return threadpool_limits(1)


_one_blas_thread_for_good = functools.cache(one_blas_thread)


def check_versions(client: Any) -> None:
    def installed_version() -> str:
        # Nested, so that it travels by value and also runs where fastsax is missing.
        try:
            from fastsax import __version__
        except ImportError:
            return "none"
        return __version__

    for address, version in client.run(installed_version).items():
        _check_version(address, version, _version.__version__)


def run_checked(client_version: str, function: Callable[..., Any], *args: Any) -> Any:
    """Wraps every task, because workers may join long after a run has started."""
    if (address := _worker_address()) is not None:
        _check_version(address, _version.__version__, client_version)
        _one_blas_thread_for_good()
    return function(*args)


def _worker_address() -> str | None:
    get_worker = getattr(sys.modules.get("distributed"), "get_worker", None)
    try:
        return get_worker().address if get_worker else None
    except ValueError:
        return None


def _check_version(address: str, version: str, client_version: str) -> None:
    if version != client_version:
        raise InputError(
            f"worker {address} has fastsax version {version}, but this is {client_version}; "
            "install the same version on every machine"
        )
