"""The Zarr store that xarray reads, which never lets a lost chunk pass as data."""

from typing import Any

from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from fastsax.base.errors import InputError
from fastsax.base.storage import Location


class _StrictStore(WrapperStore):
    """Zarr reads a missing chunk as its fill value. We write every chunk, so that is damage."""

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Any:
        content = await self._store.get(key, *args, **kwargs)
        if content is None and "/c." in key:
            raise InputError(f"{self._store}: chunk {key} is missing; restore it or ingest again")
        return content


def open_store(location: Location) -> Store:
    if location.is_local:
        return _StrictStore(LocalStore(location.url, read_only=True))
    return _StrictStore(FsspecStore.from_url(location.url, read_only=True))
