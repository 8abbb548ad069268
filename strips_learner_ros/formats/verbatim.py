"""Reads a text file so that an edited text can be written back in just the same encoding."""

from __future__ import annotations

import codecs
import gzip
import io
import zlib
from dataclasses import dataclass
from pathlib import Path

from ..model.errors import InputError
from ..model.limits import MAX_TEXT_LENGTH
from .text import GZIP_MAGIC, file_errors

# The longer marks come first, since that of UTF-32 begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass(frozen=True)
class VerbatimText:
    """A file's text with its own line ends, and all that it takes to encode such a text again."""

    text: str
    data: bytes  # the file as it is
    encoding: str
    mark: bytes  # its byte-order mark, which is not in `text`

    def encode(self, text: str) -> bytes:
        """Returns the bytes of a file like this one, with this text."""
        if text == self.text:
            return self.data
        data = self.mark + text.encode(self.encoding, _get_error_handler(self.encoding))
        return gzip.compress(data, mtime=0) if self.data.startswith(GZIP_MAGIC) else data


def read_verbatim(path: Path) -> VerbatimText:
    """Reads a file or pipe in any of the encodings of text.py. Raises `InputError` if it cannot."""
    with file_errors(path), path.open("rb") as file:
        data = plain = file.read(4 * MAX_TEXT_LENGTH + 1)
    try:
        if data.startswith(GZIP_MAGIC):
            plain = gzip.GzipFile(fileobj=io.BytesIO(data)).read(4 * MAX_TEXT_LENGTH + 1)
        mark = next((each for each in _MARKS if plain.startswith(each)), b"")
        encoding = _MARKS.get(mark) or _guess_encoding(plain)
        text = plain[len(mark) :].decode(encoding, _get_error_handler(encoding))
    except (EOFError, OSError, zlib.error, UnicodeError) as error:
        raise InputError(f"{path}: this file is cut short or damaged ({error})") from None
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"{path}: the text is longer than {MAX_TEXT_LENGTH:,} characters")
    return VerbatimText(text, data, encoding, mark)


def _guess_encoding(data: bytes) -> str:
    """Returns the encoding of bytes that have no byte-order mark."""
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8" if data.decode("utf-8", "ignore").encode() == data else "cp1252"


def _get_error_handler(encoding: str) -> str:
    """Returns the handler with which bytes that are no text survive decoding and encoding."""
    return "surrogateescape" if encoding in ("utf-8", "cp1252") else "surrogatepass"
