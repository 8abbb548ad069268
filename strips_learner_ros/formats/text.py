"""The one place where text files are decoded, and where output is written atomically."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Line ends, and the invisible characters that editors, DOS and pasting leave behind.
_CLEANUP = (
    ("\r\n", "\n"),
    ("\r", "\n"),
    ("\ufeff", ""),
    ("\u200b", ""),
    ("\x1a", ""),
    ("\xa0", " "),
)
GZIP_MAGIC = b"\x1f\x8b"
_MOST_UNPACKED = 1 << 30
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
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Another code page gives odd letters, but only in comments and objects, and always the same.
    text = data.decode(encoding, errors=_LEGACY if encoding == "utf-8" else "replace")
    for found, clean in _CLEANUP:
        if found[0] in text:  # far quicker than a `replace` that finds nothing
            text = text.replace(found, clean)
    return text


def read_text(path: Path) -> str:
    with file_errors(path):
        data = path.read_bytes()
    if data.startswith(GZIP_MAGIC):
        data = _gunzipped(data, path)
    return decode(data)


def _gunzipped(data: bytes, path: Path) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while unpacked.write(file.read(1 << 20)):
                if unpacked.tell() > _MOST_UNPACKED:
                    raise InputError(f"{path}: holds over 1 GiB; unpack it first, with gunzip")
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(
            f"{path}: this gzip file is cut short or damaged ({error}); zcat gives what is whole"
        ) from None
    return unpacked.getvalue()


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
