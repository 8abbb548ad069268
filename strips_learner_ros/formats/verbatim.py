"""Reads a text file so that an edited text can be written back in just the same encoding."""

from __future__ import annotations

import gzip
import io
import zlib
from dataclasses import dataclass
from pathlib import Path

from ..model.errors import InputError
from ..model.limits import MAX_TEXT_LENGTH
from .text import GZIP_MAGIC, detect_encoding, file_errors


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
        encoding, mark = detect_encoding(plain)
        if encoding == "utf-8" and not mark and _is_windows_1252(plain):
            encoding = "cp1252"
        text = plain[len(mark) :].decode(encoding, _get_error_handler(encoding))
    except (EOFError, OSError, zlib.error, UnicodeError) as error:
        raise InputError(f"{path}: this file is cut short or damaged ({error})") from None
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"{path}: the text is longer than {MAX_TEXT_LENGTH:,} characters")
    return VerbatimText(text, data, encoding, mark)


def _is_windows_1252(data: bytes) -> bool:
    """Tells whether there are bytes beyond ASCII, and none of them make a character of UTF-8.

    A file that mixes the two is read as UTF-8, with a lone surrogate for each stray byte.
    """
    return not data.isascii() and data.decode("utf-8", "ignore").isascii()


def _get_error_handler(encoding: str) -> str:
    """Returns the handler with which bytes that are no text survive decoding and encoding."""
    return "surrogateescape" if encoding in ("utf-8", "cp1252") else "surrogatepass"
