"""A learner's state beside its journal, so that a restart need not replay weeks of it.

This is only a cache. One from other code, settings or journal is ignored with a warning, as
is a damaged one.
"""

from __future__ import annotations

import hashlib
import io
import logging
import pickle
import sys
import zlib
from dataclasses import fields
from enum import Enum
from pathlib import Path
from typing import Any

from ..formats.text import replace_atomically
from ..learning.learner import LearnerCore
from ..model.errors import InputError

_PACKAGE = __name__.partition(".")[0]
_FOLDERS = ("model", "stream", "learning")
_PROTOCOL = 4
_BARRED = ".journal"  # its objects hold files
# Unpickling calls what the file names. So it names none of our classes, only `_rebuilt` and these.
_OTHERS = {
    ("collections", "Counter"),
    ("collections", "deque"),
    ("numpy", "dtype"),
    ("numpy", "ndarray"),
    *((f"numpy.{core}.{module}", name) for core in ("core", "_core")
      for module, name in (("multiarray", "_reconstruct"), ("multiarray", "scalar"))),
}  # fmt: skip
_log = logging.getLogger(__name__)


def _rebuilt(module: str, name: str, value: Any) -> Any:
    """One of our objects, still blank but for its `value`. None of its own code is run."""
    package, folder, *_ = *module.split("."), ""
    kind = getattr(sys.modules.get(module), name, None)
    if package != _PACKAGE or folder not in _FOLDERS or getattr(kind, "__module__", "") != module:
        raise pickle.UnpicklingError(f"{module}.{name} does not belong in a checkpoint")
    if not isinstance(kind, type) or module.endswith(_BARRED):
        raise pickle.UnpicklingError(f"{module}.{name} is no plain data")
    if issubclass(kind, Enum):
        return kind(value)
    return tuple.__new__(kind, value) if issubclass(kind, tuple) else object.__new__(kind)


class _AsData(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if not kind.__module__.startswith(_PACKAGE):
            return NotImplemented
        name = kind.__module__, kind.__name__
        if isinstance(value, Enum | tuple):
            return _rebuilt, (*name, value.value if isinstance(value, Enum) else tuple(value))
        return _rebuilt, (*name, None), *value.__reduce_ex__(_PROTOCOL)[2:]


class _DataOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in {*_OTHERS, (__name__, _rebuilt.__name__)}:
            raise pickle.UnpicklingError(f"{module}.{name} does not belong in a checkpoint")
        return super().find_class(module, name)


class Checkpoint:
    def __init__(self, journal: Path, journal_id: str, blank: LearnerCore) -> None:
        self.path = Path(f"{journal}.cache")
        settings = blank.settings
        fixed = [getattr(settings, f.name) for f in fields(settings) if not f.metadata.get("live")]
        digest = hashlib.sha256(repr((journal_id, fixed, blank.vocabulary)).encode())
        for folder in _FOLDERS:
            for source in sorted((Path(__file__).parents[1] / folder).rglob("*.py")):
                digest.update(source.read_bytes())
        self._fingerprint = digest.digest()

    def load(self, last_batch: int) -> tuple[LearnerCore, int] | None:
        """The learner, and the last batch of the journal that it has taken in."""
        try:
            data = self.path.read_bytes()
            if not data.startswith(self._fingerprint):
                raise ValueError("it is of other code, settings or another journal")
            learner, batch = _DataOnly(
                io.BytesIO(zlib.decompress(data[len(self._fingerprint) :]))
            ).load()
        except FileNotFoundError:
            return None
        except Exception as error:  # whatever is wrong with it, the journal has the truth
            _log.warning("%s cannot be loaded (%s); reading the whole journal", self.path, error)
            return None
        return (
            (learner, batch) if isinstance(learner, LearnerCore) and batch <= last_batch else None
        )

    @staticmethod
    def snapshot(learner: LearnerCore, batch: int) -> bytes:
        _AsData(stream := io.BytesIO(), _PROTOCOL).dump((learner, batch))
        return stream.getvalue()

    def save(self, snapshot: bytes) -> None:
        try:
            with replace_atomically(self.path) as scratch:
                scratch.write_bytes(self._fingerprint + zlib.compress(snapshot, 1))
        except InputError as error:
            _log.warning("%s; the next start will take longer", error)
