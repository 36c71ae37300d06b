"""Zip and gzip files, unpacked in memory and within the size limit."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from cases.common import limits
from cases.common.errors import InputError

_DOCUMENTS = (".pdf", ".doc", ".docx", ".rtf", ".htm", ".html", ".md", ".png", ".jpg")
_MOST_DEPTH = 4
_LEAST_BYTES = 10_000  # what even an empty member counts as, which bounds their number


class Unpacker:
    """All that comes out of one file counts against one limit, whatever its headers claim."""

    def __init__(self, source: str, notes: list[str]) -> None:
        self._source, self._notes = source, notes
        self._room = limits.SERIES_FILE_BYTES

    def members(self, data: bytes, source: str, depth: int = 0) -> Iterator[tuple[str, bytes]]:
        """The files inside, with their names. One that is not packed is its own only member."""
        if depth > _MOST_DEPTH:
            raise InputError(f"{source} is packed {depth} times over. Unpack it first.")
        if data.startswith(b"\x1f\x8b"):
            yield from self.members(self._gunzip(data, source), source, depth + 1)
        elif archive := _archive(data):
            for item in sorted(archive.infolist(), key=lambda item: item.filename):
                path, name = PurePosixPath(item.filename), f"{source}/{item.filename}"
                if item.is_dir() or "__MACOSX" in path.parts or path.name[:1] in (".", "~"):
                    continue
                if path.suffix.lower() in _DOCUMENTS:
                    self._notes.append(f"{name} is no table, and is left out.")
                else:
                    yield from self.members(self._unzip(archive, item, name), name, depth + 1)
        else:
            yield source, data

    def _unzip(self, archive: zipfile.ZipFile, item: zipfile.ZipInfo, name: str) -> bytes:
        if item.flag_bits & 1:
            raise InputError(f"{name} needs a password. Unpack it first.")
        # Python's reader bounds what one call unpacks only for these two methods.
        if item.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name} is packed by an unusual method. Unpack it first.")
        self._take(max(item.file_size, _LEAST_BYTES))
        try:
            with archive.open(item) as stream:
                return stream.read(item.file_size + 1)  # one that holds more fails its checksum
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
            raise InputError(f"{name} is damaged. Download it again.") from error

    def _gunzip(self, data: bytes, source: str) -> bytes:
        unpacker = zlib.decompressobj(wbits=31)
        try:
            data = unpacker.decompress(data, self._room + 1)
        except zlib.error as error:
            raise InputError(f"{source} is a damaged gzip file. Download it again.") from error
        self._take(len(data))
        if not unpacker.eof or unpacker.unused_data.strip(b"\0"):
            raise InputError(f"{source} is cut short, or in several parts. Unpack it first.")
        return data

    def _take(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise InputError(
                f"{self._source} is too large: it unpacks to more than the limit of "
                f"{limits.SERIES_FILE_BYTES / limits.MB:,.0f} MB. Split it, or leave out what "
                "the study does not need."
            )


def _archive(data: bytes) -> zipfile.ZipFile | None:
    """A workbook is a zip file too, and its reader reports a damaged one."""
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return None
    return None if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()) else archive
