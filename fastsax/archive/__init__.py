"""The Zarr store of recordings; docs/storage.md specifies it."""
