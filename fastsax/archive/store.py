"""The Zarr store behind a location, which never lets a lost chunk pass as data."""

from typing import Any

from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from fastsax._errors import InputError
from fastsax._storage import Location


class _StrictStore(WrapperStore):
    """Zarr reads a missing chunk as its fill value. We write every chunk, so that is damage."""

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Any:
        content = await self._store.get(key, *args, **kwargs)
        if content is None and "c" in key.split("/")[:2]:
            raise InputError(f"{self._store}: chunk {key} is missing")
        return content


def open_store(location: Location, *, writable: bool = False) -> Store:
    store: Store
    if location.is_local:
        store = LocalStore(location.url, read_only=not writable)
    else:
        store = FsspecStore.from_url(location.url, read_only=not writable)
    return store if writable else _StrictStore(store)
