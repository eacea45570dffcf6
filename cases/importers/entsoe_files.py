"""The files in a folder tree, zip or gzip, unpacked in memory and within limits."""

import gzip
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from gms.cases.importers.entsoe_omissions import Omissions
from gms.cases.reading import limits

# What one file on disk may unpack to, with all the archives inside it. No single file may pass `limits.FILE_BYTES`.
MOST_UNPACKED_BYTES = 500_000_000
MOST_MEMBERS = 100_000
MOST_DEPTH = 5
_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_DAMAGE = (OSError, EOFError, ValueError, OverflowError, NotImplementedError, BadZipFile, zlib.error)
_CHUNK_BYTES = 1 << 20

# Where each file is, as download.zip/001.xml, and its content.
Files = Iterator[tuple[str, bytes]]


class _TooLarge(Exception):
    """The limit that was passed, and what to do."""


def files_in(source: Path, omissions: Omissions) -> Files:
    """In order of name. Whatever cannot be opened goes to `omissions`."""
    pending = [(source, "" if source.is_dir() else source.name)]
    visited = set()
    while pending:
        path, place = pending.pop()
        try:
            if path.is_file():
                yield from _Unpacker(omissions).file(path, place)
            elif not path.is_dir():
                omissions.add("unreadable", f"{place}: this is a broken link, or no ordinary file.")
            elif path.resolve() not in visited:
                visited.add(path.resolve())
                entries = sorted(path.iterdir(), reverse=True)
                pending += [(entry, entry.relative_to(source).as_posix()) for entry in entries]
        except OSError as error:
            omissions.add("unreadable", f"{place or source}: cannot be read ({error.strerror}). Check its permissions.")


class _Unpacker:
    """For one file on disk: it counts what that has unpacked to."""

    def __init__(self, omissions: Omissions) -> None:
        self.omissions = omissions
        self.bytes_left, self.members_left = MOST_UNPACKED_BYTES, MOST_MEMBERS

    def file(self, path: Path, place: str) -> Files:
        try:
            with path.open("rb") as stream:
                content = self._read(stream)
        except _TooLarge as error:
            self.omissions.add("too_large", f"{place}: {error}")
        else:
            yield from self._unpacked(content, place, depth=0)

    def _unpacked(self, content: bytes, place: str, depth: int) -> Files:
        if not content.startswith((_GZIP, *_ZIP)):
            yield place, content
            return
        try:
            if depth == MOST_DEPTH:
                raise _TooLarge(f"archives are nested more than {MOST_DEPTH} deep. Unpack the outer ones.")
            if content.startswith(_GZIP):
                yield from self._unpacked(self._read(gzip.GzipFile(fileobj=BytesIO(content))), place, depth + 1)
            else:
                yield from self._members(ZipFile(BytesIO(content)), place, depth + 1)
        except _TooLarge as error:
            self.omissions.add("too_large", f"{place}: {error}")
        except _DAMAGE:
            self.omissions.add("unreadable", f"{place}: this archive is damaged or cut short. Download it again.")

    def _members(self, archive: ZipFile, place: str, depth: int) -> Files:
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        if len(members) > self.members_left:
            raise _TooLarge(f"a zip may hold {MOST_MEMBERS:,} files in all. Unpack it, and import the folder.")
        self.members_left -= len(members)
        if not members:
            self.omissions.add("unreadable", f"{place}: this zip is empty. Download it again.")
        for member in sorted(members, key=lambda member: member.filename):
            inner = f"{place}/{member.filename}"
            if (content := self._member(archive, member, inner)) is not None:
                yield from self._unpacked(content, inner, depth)

    def _member(self, archive: ZipFile, member: ZipInfo, place: str) -> bytes | None:
        # zipfile cannot bound what its other methods unpack to.
        if member.flag_bits & 1 or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            fault = "this has a password, or is packed by a method other than deflate. Unpack it, and import that."
            self.omissions.add("unreadable", f"{place}: {fault}")
            return None
        try:
            self._check_size(member.file_size, member.file_size)
            with archive.open(member) as stream:
                return self._read(stream)
        except _TooLarge as error:
            self.omissions.add("too_large", f"{place}: {error}")
        except _DAMAGE:
            self.omissions.add("unreadable", f"{place}: this is damaged or cut short. Download it again.")
        return None

    def _read(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        content = bytearray()
        while chunk := stream.read(_CHUNK_BYTES):
            self._check_size(len(content) + len(chunk), len(chunk))
            self.bytes_left -= len(chunk)
            content += chunk
        return bytes(content)

    def _check_size(self, file_bytes: int, more_bytes: int) -> None:
        if file_bytes > limits.FILE_BYTES:
            raise _TooLarge(f"this is, or unpacks to, more than the limit of {limits.FILE_BYTES / 1e6:g} MB. Split it.")
        if more_bytes > self.bytes_left:
            self.bytes_left = 0
            most = f"{MOST_UNPACKED_BYTES / 1e6:g} MB"
            raise _TooLarge(f"the archive unpacks to more than the limit of {most}. Unpack it, and import the folder.")
