"""A learner's state beside its journal, so that a restart need not replay weeks of it.

This is only a cache. One from other code, settings or journal is ignored, as is a damaged one.
"""

from __future__ import annotations

import hashlib
import io
import logging
import pickle
import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..formats.text import replacing
from ..learning.learner import Learner
from ..model.errors import InputError

_PACKAGE = __name__.partition(".")[0]
_FOLDERS = ("model", "stream", "learning")
# Unpickling calls what the file names. So it may name only data, and nothing that opens files.
_BARRED = ("journal",)
_OTHERS = {
    ("collections", "Counter"),
    ("collections", "deque"),
    ("numpy", "dtype"),
    ("numpy", "ndarray"),
    *((f"numpy.{core}.{module}", name) for core in ("core", "_core")
      for module, name in (("multiarray", "_reconstruct"), ("multiarray", "scalar"))),
}  # fmt: skip
_log = logging.getLogger(__name__)


class _DataOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        parts = module.split(".")
        ours = (
            len(parts) > 2
            and parts[0] == _PACKAGE
            and parts[1] in _FOLDERS
            and parts[2] not in _BARRED
        )
        if (module, name) in _OTHERS:
            return super().find_class(module, name)
        if ours and "." not in name:
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} does not belong in a checkpoint")


class Checkpoint:
    def __init__(self, journal: Path, journal_id: str, blank: Learner) -> None:
        self.path = Path(f"{journal}.cache")
        settings = blank.settings
        fixed = [getattr(settings, f.name) for f in fields(settings) if not f.metadata.get("live")]
        digest = hashlib.sha256(repr((journal_id, fixed, blank.vocabulary)).encode())
        for folder in _FOLDERS:
            for source in sorted((Path(__file__).parents[1] / folder).rglob("*.py")):
                digest.update(source.read_bytes())
        self._fingerprint = digest.digest()

    def load(self, last_batch: int) -> tuple[Learner, int] | None:
        """The learner, and the last batch of the journal that it has taken in."""
        try:
            data = self.path.read_bytes()
            if not data.startswith(self._fingerprint):
                return None
            learner, batch = _DataOnly(
                io.BytesIO(zlib.decompress(data[len(self._fingerprint) :]))
            ).load()
        except Exception:  # whatever is wrong with it, the journal has the truth
            return None
        return (learner, batch) if isinstance(learner, Learner) and batch <= last_batch else None

    @staticmethod
    def snapshot(learner: Learner, batch: int) -> bytes:
        return pickle.dumps((learner, batch), protocol=4)

    def save(self, snapshot: bytes) -> None:
        try:
            with replacing(self.path) as scratch:
                scratch.write_bytes(self._fingerprint + zlib.compress(snapshot, 1))
        except InputError as error:
            _log.warning("%s; the next start will take longer", error)
