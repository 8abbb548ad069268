"""The one place where text files are decoded, and where output is written atomically."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path

from ..model.errors import InputError
from ..model.limits import MAX_TEXT_LENGTH

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The invisible characters that editors, DOS and pasting leave behind.
_CLEANUP = (
    ("\ufeff", ""),
    ("\u200b", ""),
    ("\x1a", ""),
    ("\xa0", " "),
)
GZIP_MAGIC = b"\x1f\x8b"
_PIECE_SIZE = 1 << 18
_LEGACY = "strips-learner-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_LEGACY, _as_windows_1252)


@contextmanager
def file_errors(path: Path) -> Iterator[None]:
    """Turn the system's complaints about a file into an `InputError`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error


def decode(data: bytes) -> str:
    return _decoder_for(data)(data, True)


def read_text(path: Path) -> str:
    text = ""
    with text_pieces(path) as pieces:
        for piece in pieces:
            text = extended(text, piece, str(path), "the text")
    return text


@contextmanager
def text_pieces(path: Path) -> Iterator[Iterator[str]]:
    """The text of a file or pipe, bit by bit. A piece may end anywhere."""
    with file_errors(path), path.open("rb") as file:
        if file.peek(2)[:2] not in (GZIP_MAGIC, GZIP_MAGIC[:1]):  # a pipe may show only one byte
            yield _decoded(iter(partial(file.read, _PIECE_SIZE), b""))
            return
        blocks = _gunzipped(gzip.GzipFile(fileobj=file), path)
        try:
            yield _decoded(blocks)
        except InputError:
            for _ in blocks:  # damage looks like a mistake in the text until the checksum comes
                pass
            raise


def extended(held: str, piece: str, place: str, what: str = "this state or action") -> str:
    if len(held) + len(piece) > MAX_TEXT_LENGTH:
        raise InputError(f"{place}: {what} is longer than {MAX_TEXT_LENGTH:,} characters")
    return held + piece


def _gunzipped(file: gzip.GzipFile, path: Path) -> Iterator[bytes]:
    try:
        yield from iter(partial(file.read, _PIECE_SIZE), b"")
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(
            f"{path}: this gzip file is cut short or damaged ({error}); zcat gives what is whole"
        ) from None


def _decoded(blocks: Iterator[bytes]) -> Iterator[str]:
    first = next(blocks, b"")
    decoder = _decoder_for(first)
    for block in chain([first], blocks):
        yield decoder(block, False)
    yield decoder(b"", True)


def _decoder_for(beginning: bytes) -> Callable[[bytes, bool], str]:
    """It takes the next bytes, and whether they are the last."""
    encoding = next((name for mark, name in _MARKS if beginning.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in beginning[:2]:
        encoding = "utf-16-be" if beginning[0] == 0 else "utf-16-le"
    # Another code page gives odd letters, but only in comments and objects, and always the same.
    letters = codecs.getincrementaldecoder(encoding)(_LEGACY if encoding == "utf-8" else "replace")
    lines = io.IncrementalNewlineDecoder(letters, translate=True)

    def cleaned(data: bytes, last: bool) -> str:
        text = lines.decode(data, last)
        for found, clean in _CLEANUP:
            if found in text:  # far quicker than a `replace` that finds nothing
                text = text.replace(found, clean)
        return text

    return cleaned


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    with file_errors(path), tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as folder:
        scratch = Path(folder, target.name)
        yield scratch
        if target.is_file():
            shutil.copymode(target, scratch)
        scratch.replace(target)


def write_text(path: Path, text: str) -> None:
    if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
        with file_errors(path):
            path.write_text(text, encoding="utf-8")
        return
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
