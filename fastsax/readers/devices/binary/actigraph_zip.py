"""The zip file that a .gt3x is, read past the damage at which `zipfile` gives up.

A log's records have checksums of their own, so what is sound in a faulty member can be told.
"""

import os
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from fastsax.base.errors import InputError
from fastsax.readers.devices.binary import pages
from fastsax.readers.files import File

_MEMBER = struct.Struct("<4s4xH4xIIIHH")
_MEMBER_MARK = b"PK\x03\x04"
_MOST_MEMBERS = 100
_TEXT_BYTES = 2**20


class Package:
    def __init__(self, stream: IO[bytes], file: File) -> None:
        self._stream, self._file = stream, file
        self._size = stream.seek(0, os.SEEK_END)
        self.faulty: dict[str, bool] = {}
        """The members that were read and failed the zip's check, and whether bytes are missing."""
        try:
            with zipfile.ZipFile(stream) as directory:
                members = directory.infolist()
            self.is_cut_off = False
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
            members, self.is_cut_off = list(self._without_directory()), True
        self.members = {member.filename.rpartition("/")[2].lower(): member for member in members}

    def text(self, name: str) -> str:
        """Of a small member; empty if there is none."""
        content = b""
        for chunk in self.chunks(name) if name in self.members else ():
            if len(content := content + chunk) > _TEXT_BYTES:
                break
        return content.decode("utf-16" if content[:2] == b"\xff\xfe" else "utf-8-sig", "replace")

    def chunks(self, name: str) -> Iterator[bytes]:
        """As much of a member as can be unpacked."""
        member, size, checksum = self.members[name], 0, 0
        if member.flag_bits & 1 or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{self._file}: encrypted, or packed otherwise than ActiLife does it; "
                "zip its files again in the usual way"
            )
        packed = self._packed(member)
        for chunk in _inflated(packed) if member.compress_type else packed:
            size, checksum = size + len(chunk), zlib.crc32(chunk, checksum)
            self._file.check_unpacked(size)
            yield chunk
        if (size, checksum) != (member.file_size, member.CRC):
            self.faulty[name] = size != member.file_size

    def _packed(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        *_, name_bytes, extra_bytes = self._header(member.header_offset)
        self._stream.seek(max(member.header_offset, 0) + _MEMBER.size + name_bytes + extra_bytes)
        left = member.compress_size
        while chunk := self._stream.read(min(left, pages.CHUNK_BYTES)):
            left -= len(chunk)
            yield chunk

    def _header(self, offset: int) -> tuple:
        self._stream.seek(min(max(offset, 0), self._size))
        return _MEMBER.unpack(self._stream.read(_MEMBER.size).ljust(_MEMBER.size, b"\0"))

    def _without_directory(self) -> Iterator[zipfile.ZipInfo]:
        """The directory is at the end, but each member has a header of its own too."""
        offset = 0
        for _ in range(_MOST_MEMBERS):
            mark, method, checksum, packed, size, name_bytes, extra_bytes = self._header(offset)
            if mark != _MEMBER_MARK:
                return
            member = zipfile.ZipInfo(self._stream.read(name_bytes).decode("latin-1"))
            member.header_offset, member.compress_type, member.CRC = offset, method, checksum
            member.compress_size, member.file_size = packed or self._size, size
            yield member
            offset += _MEMBER.size + name_bytes + extra_bytes + member.compress_size


def _inflated(packed: Iterator[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    for rest in packed:
        while not inflater.eof:
            before = inflater.copy()
            try:
                chunk = inflater.decompress(rest, pages.CHUNK_BYTES)
            except zlib.error:
                yield b"".join(_up_to_the_fault(before, rest))
                return
            if not chunk:
                break
            rest = inflater.unconsumed_tail
            yield chunk


def _up_to_the_fault(inflater: "zlib._Decompress", packed: bytes) -> Iterator[bytes]:
    """A call that fails returns nothing, so go in small steps."""
    try:
        for start in range(0, len(packed), 64):
            yield inflater.decompress(packed[start : start + 64])
    except zlib.error:
        return
