"""Saves a learner's state beside its journal, so that a restart need not replay weeks of it.

The checkpoint is only a cache. One that was made by other code, with other settings or from another
journal is ignored with a warning, as is a damaged one.
"""

from __future__ import annotations

import hashlib
import io
import logging
import pickle
import sys
import zlib
from concurrent.futures import Executor
from dataclasses import fields
from enum import Enum
from pathlib import Path
from typing import Any

from ..formats.text import replace_atomically
from ..learning.learner import LearnerCore
from ..model.errors import InputError
from ..stream.journal import Journal

_PACKAGE = __name__.partition(".")[0]
_FOLDERS = ("model", "stream", "learning")  # those whose classes a learner is made of
_PROTOCOL = 4
_BARRED = ".journal"  # a module whose objects hold open files
# Unpickling calls what the file names. So a file may name only `_rebuild` and these.
_ALLOWED_GLOBALS = {
    ("collections", "Counter"),
    ("collections", "deque"),
    ("numpy", "dtype"),
    ("numpy", "ndarray"),
    ("numpy.core.multiarray", "_reconstruct"),
    ("numpy.core.multiarray", "scalar"),
    ("numpy._core.multiarray", "_reconstruct"),
    ("numpy._core.multiarray", "scalar"),
}
_log = logging.getLogger(__name__)


def _rebuild(module: str, name: str, value: Any) -> Any:
    """Returns a blank object of one of our classes, without running any of the class's code.

    An enum or a tuple is made from `value`. Pickle fills in the attributes of the others.
    """
    package, folder, *_ = *module.split("."), ""
    kind = getattr(sys.modules.get(module), name, None)
    if package != _PACKAGE or folder not in _FOLDERS or getattr(kind, "__module__", "") != module:
        raise pickle.UnpicklingError(f"{module}.{name} does not belong in a checkpoint")
    if not isinstance(kind, type) or module.endswith(_BARRED):
        raise pickle.UnpicklingError(f"{module}.{name} is no plain data")
    if issubclass(kind, Enum):
        return kind(value)
    return tuple.__new__(kind, value) if issubclass(kind, tuple) else object.__new__(kind)


class _DataPickler(pickle.Pickler):
    """Writes a pickle that `_DataUnpickler` accepts."""

    def reducer_override(self, value: Any) -> Any:
        """Pickles each of our objects as a call of `_rebuild`, followed by its state."""
        kind = type(value)
        if not kind.__module__.startswith(_PACKAGE):
            return NotImplemented
        name = kind.__module__, kind.__name__
        if isinstance(value, Enum | tuple):
            return _rebuild, (*name, value.value if isinstance(value, Enum) else tuple(value))
        return _rebuild, (*name, None), *value.__reduce_ex__(_PROTOCOL)[2:]


class _DataUnpickler(pickle.Unpickler):
    """Reads a pickle without calling anything but `_rebuild` and the allowed globals."""

    def find_class(self, module: str, name: str) -> Any:
        """Returns the class or function that the file names, if it is an allowed one."""
        if (module, name) not in {*_ALLOWED_GLOBALS, (__name__, _rebuild.__name__)}:
            raise pickle.UnpicklingError(f"{module}.{name} does not belong in a checkpoint")
        return super().find_class(module, name)


class Checkpoint:
    """The file `JOURNAL.cache`: a fingerprint, and then a compressed pickle of the learner.

    The fingerprint covers the journal's id, the source code, and the vocabulary, initial domain and
    fixed settings of `blank`, which is a learner that has seen nothing.
    """

    def __init__(self, journal: Journal, blank: LearnerCore) -> None:
        self.path = Path(f"{journal.path}.cache")
        self._journal = journal
        settings = blank.settings
        fixed = [getattr(settings, f.name) for f in fields(settings) if not f.metadata.get("live")]
        self._digest = hashlib.sha256(repr((fixed, blank.vocabulary, blank.initial)).encode())
        for folder in _FOLDERS:
            for source in sorted((Path(__file__).parents[1] / folder).rglob("*.py")):
                self._digest.update(source.read_bytes())

    def load(self) -> tuple[LearnerCore, int] | None:
        """Returns the learner and the last batch of the journal that it has taken in.

        Returns None if there is no usable checkpoint, or if it is ahead of the journal.
        """
        fingerprint = self._compute_fingerprint()
        try:
            data = self.path.read_bytes()
            if not data.startswith(fingerprint):
                raise ValueError("it is of other code, settings or another journal")
            pickled = zlib.decompress(data.removeprefix(fingerprint))
            learner, batch = _DataUnpickler(io.BytesIO(pickled)).load()
        except FileNotFoundError:
            return None
        except Exception as error:  # whatever is wrong with it, the journal has the truth
            _log.warning("%s cannot be loaded (%s); reading the whole journal", self.path, error)
            return None
        is_usable = isinstance(learner, LearnerCore) and batch <= self._journal.last_batch
        return (learner, batch) if is_usable else None

    def save(self, learner: LearnerCore, background: Executor) -> None:
        """Pickles the learner now, and has `background` write it. A failure is only a warning.

        The journal must just have been flushed, so that it holds all that the learner has taken in.
        """
        _DataPickler(stream := io.BytesIO(), _PROTOCOL).dump((learner, self._journal.last_batch))
        background.submit(self._write, self._compute_fingerprint(), stream.getvalue())

    def _compute_fingerprint(self) -> bytes:
        """Adds the journal's id to the digest. It is read anew, since a reset changes it."""
        journal_id = self._journal.stored.facts.get("id", "")
        return hashlib.sha256(self._digest.digest() + journal_id.encode()).digest()

    def _write(self, fingerprint: bytes, pickled: bytes) -> None:
        try:
            with replace_atomically(self.path) as scratch:
                scratch.write_bytes(fingerprint + zlib.compress(pickled, 1))
        except InputError as error:
            _log.warning("%s; the next start will take longer", error)
