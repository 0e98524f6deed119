"""A user's file, on disk or uploaded, as bytes and as text."""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from atnx._common import limits
from atnx._common.errors import InputError, warn
from atnx._common.typing import PathLike

MAX_FILE_BYTES = limits.FILE_BYTES.most

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Western text does not contain, but another code page read as Windows-1252 does.
_UNLIKELY = re.compile(r"[^\x00-\x7fÀ-ÿµ°²³±–—‘’“”\xa0]|[^\x00-\x7f]{4}")


@dataclass(frozen=True)
class File:
    """A file's name and content. Make one for a file that was uploaded."""

    name: str
    content: bytes

    def __post_init__(self) -> None:
        check_size(self.name, len(self.content))

    @property
    def suffix(self) -> str:
        """The end of the name, in lower case."""
        return Path(self.name).suffix.lower()


Source = PathLike | File


def check_size(name: object, size: int) -> None:
    """Refuse a file that is too large to read."""
    if size > MAX_FILE_BYTES:
        limit = MAX_FILE_BYTES // 10**6
        raise InputError(f"{name} holds {size / 1e6:,.0f} MB; the limit is {limit} MB. Split it.")


def open_file(source: Source) -> File:
    """Return the file at a path, or `source` itself if it is one."""
    if isinstance(source, File):
        return source
    try:
        check_size(source, Path(source).stat().st_size)
        return File(str(source), Path(source).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}.") from error


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def decode(file: File, encoding: str | None = None) -> str:
    """Return a file's text: as it is marked, or else UTF-8, or else Windows-1252."""
    encoding = _marked_encoding(file.content) or encoding
    try:
        text = file.content.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"There is no text encoding {encoding!r}. Try utf-8 or cp1252.") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{file.name} is not {encoding} text, or it is cut short.") from error
        text = file.content.decode("cp1252", errors="replace")
        if (odd := _UNLIKELY.search(text)) and "\0" not in text:
            sample = text[max(odd.start() - 8, 0) : odd.end() + 8]
            message = (
                f"{file.name} does not say its encoding, and was read as Windows-1252. If "
                f"{sample!r} looks wrong, save it as UTF-8 or give the encoding."
            )
            warn(message)
    if "\0" in text:
        raise InputError(f"{file.name} is not a text file. Save it as CSV or as a workbook.")
    return unicodedata.normalize("NFC", text.removesuffix("\x1a"))  # macOS splits ä in two
