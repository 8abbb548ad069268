"""The one place where text files are decoded, and where output is written atomically.

A text may be in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line endings, and gzipped.
"""

from __future__ import annotations

import codecs
import gzip
import io
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path

from ..model.errors import InputError
from ..model.limits import MAX_TEXT_LENGTH

# The invisible characters that editors, DOS and pasting leave behind, and what they become.
# The last is the no-break space of Windows-1252 amid UTF-8, as verbatim.py keeps it.
_CLEANUP = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\udca0": " "}
INVISIBLE = "".join(_CLEANUP)
# The longer marks come first, since that of UTF-32 begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
GZIP_MAGIC = b"\x1f\x8b"
_PIECE_SIZE = 1 << 18  # bytes that are read at once
_BEGINNING_SIZE = 1 << 16  # bytes from which a file's format is told
_WINDOWS_1252_FALLBACK = "strips-learner-windows-1252"


def _decode_as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decodes the bytes that are not UTF-8. It is an error handler for `codecs`."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_WINDOWS_1252_FALLBACK, _decode_as_windows_1252)


@contextmanager
def file_errors(path: Path) -> Iterator[None]:
    """Turns an `OSError` within the block into an `InputError` that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error


def decode(data: bytes) -> str:
    """Converts bytes in any of the supported encodings to clean text, whose lines end in LF."""
    return "".join(_decode_blocks(iter([data])))


def read_beginning(path: Path) -> tuple[bytes, bool]:
    """Returns a file's first bytes, unpacked, and whether gzip had packed them."""
    with file_errors(path), path.open("rb") as file:
        beginning = file.read(_BEGINNING_SIZE)
    if beginning.startswith(GZIP_MAGIC):
        with suppress(zlib.error):
            return zlib.decompressobj(wbits=31).decompress(beginning, _BEGINNING_SIZE), True
    return beginning, False


def read_text(path: Path) -> str:
    """Returns the whole text of a file or pipe. Raises `InputError` if it cannot be read."""
    text = ""
    with open_text_pieces(path) as pieces:
        while (longer := read_on(text, pieces, str(path), "the text")) is not None:
            text = longer
    return text


@contextmanager
def open_text_pieces(path: Path) -> Iterator[Iterator[str]]:
    """Opens a file or pipe, and gives its text piece by piece. A piece may end anywhere."""
    with file_errors(path), path.open("rb") as file:
        if file.peek(2)[:2] not in (GZIP_MAGIC, GZIP_MAGIC[:1]):  # a pipe may show only one byte
            yield _decode_blocks(iter(partial(file.read, _PIECE_SIZE), b""))
            return
        blocks = _gunzip_blocks(gzip.GzipFile(fileobj=file), path)
        try:
            yield _decode_blocks(blocks)
        except InputError:
            for _ in blocks:  # damage looks like a mistake in the text until the checksum comes
                pass
            raise


def read_on(
    held: str, pieces: Iterator[str], place: str, what: str = "this state or action"
) -> str | None:
    """Returns the unfinished text `held` with more of the pieces, or None if there are no more.

    It adds at least as much as is held, so that copying and searching a long text again and again
    takes linear time in all. It raises `InputError` at `place` if `what` has become too long.
    """
    if len(held) > MAX_TEXT_LENGTH:
        raise InputError(f"{place}: {what} is longer than {MAX_TEXT_LENGTH:,} characters")
    parts, length = [held], len(held)
    for piece in pieces:
        parts.append(piece)
        length += len(piece)
        if length > min(2 * len(held), MAX_TEXT_LENGTH):
            break
    return "".join(parts) if parts[1:] else None


def _gunzip_blocks(file: gzip.GzipFile, path: Path) -> Iterator[bytes]:
    try:
        yield from iter(partial(file.read, _PIECE_SIZE), b"")
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(
            f"{path}: this gzip file is cut short or damaged ({error}); zcat gives what is whole"
        ) from None


def _decode_blocks(blocks: Iterator[bytes]) -> Iterator[str]:
    """Yields the clean text of each block, in the encoding that the first block shows."""
    first = next(blocks, b"")
    encoding, _ = detect_encoding(first)  # the mark goes with the other invisible characters
    # Another code page gives odd letters, but only in comments and objects, and always the same.
    on_error = _WINDOWS_1252_FALLBACK if encoding == "utf-8" else "replace"
    letters = codecs.getincrementaldecoder(encoding)(on_error)
    decoder = io.IncrementalNewlineDecoder(letters, translate=True)
    for block in chain([first], blocks, [b""]):
        yield remove_invisible(decoder.decode(block, final=not block))


def remove_invisible(text: str) -> str:
    """Returns the text without invisible characters, and with plain spaces for no-break ones."""
    for found, clean in _CLEANUP.items():
        if found in text:  # far quicker than a `replace` that finds nothing
            text = text.replace(found, clean)
    return text


def detect_encoding(beginning: bytes) -> tuple[str, bytes]:
    """Returns the encoding of a text that begins like this, and its byte-order mark, if any.

    Without a mark, a zero byte in the first character shows UTF-16.
    """
    for mark, encoding in _MARKS.items():
        if beginning.startswith(mark):
            return encoding, mark
    if b"\0" in beginning[:2]:
        return "utf-16-be" if beginning[0] == 0 else "utf-16-le", b""
    return "utf-8", b""


@contextmanager
def replace_atomically(path: Path) -> Iterator[Path]:
    """Gives a scratch path, which replaces `path` atomically, and only if the block succeeds."""
    target = Path(os.path.realpath(path))
    with file_errors(path), tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as folder:
        scratch = Path(folder, target.name)
        yield scratch
        if target.is_file():
            shutil.copymode(target, scratch)
        scratch.replace(target)


def write_text(path: Path, text: str) -> None:
    """Writes the text in UTF-8, as `write_bytes` does. A stray byte of verbatim.py becomes `?`."""
    write_bytes(path, text.encode(errors="replace"))


def write_bytes(path: Path, data: bytes) -> None:
    """Writes the data. A regular file is replaced whole or not at all."""
    if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
        with file_errors(path):
            path.write_bytes(data)
        return
    with replace_atomically(path) as scratch, scratch.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
