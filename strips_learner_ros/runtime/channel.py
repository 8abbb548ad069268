"""Sends pickles between the node and its worker, without what the other end already has.

Two things are left out: the steps of the window that were sent before, and the parts of the last
result that come back with the next request. Both are recognised by identity, so it does not matter
where in a message they are. Pickle's persistent ids stand in for them:
- an integer is the index of a part of the last result;
- a tuple `(number, start, count, batches)` is the message's list of steps with that number. It
  consists of `count` known steps from `start` on, and then of the pickled `batches`.

The *worker* is the process that learns, so that the node stays responsive. A *step* is an action
with the state in which it began, and the *window* is the list of recent steps that it learns from.
"""

from __future__ import annotations

import pickle
from collections.abc import Sequence
from io import BufferedIOBase
from itertools import repeat, takewhile
from operator import is_, is_not
from typing import Any

from ..model.steps import Step

# Pickle protocol 5 keeps an array's flags; if they changed, numba would compile again.
_PROTOCOL = 5
_BATCH = 32  # the steps that are pickled in one call


class Channel:
    """One end of the connection.

    The two ends take turns to send. After an error they are out of step, and must be replaced.
    """

    def __init__(self, file: BufferedIOBase) -> None:
        self._file = file
        self._steps: Sequence[Step] = ()  # the longest list of steps that both ends have
        self._parts: Sequence[object] = ()  # the attributes of the last result

    def send(self, message: object) -> None:
        """Writes the message, and remembers the steps that the other end now has."""
        packer = _Packer(self._file, self._steps, self._parts)
        packer.dump(message)
        self._file.flush()
        self._steps = max(packer.windows, key=len, default=self._steps)

    def receive(self) -> Any:
        """Waits for the next message, and returns it whole."""
        unpacker = _Unpacker(self._file, self._steps, self._parts)
        message = unpacker.load()
        self._steps = max(unpacker.windows, key=len, default=self._steps)
        return message

    def share(self, result: object) -> None:
        """Remembers a result. Both ends call this with their copy, and must not change it."""
        self._parts = list(getattr(result, "__dict__", {}).values())


class _Packer(pickle.Pickler):
    """Pickles one message. `windows` collects the lists of steps that it contains."""

    def __init__(
        self, file: BufferedIOBase, steps: Sequence[Step], parts: Sequence[object]
    ) -> None:
        super().__init__(file, _PROTOCOL)
        self._steps = steps
        self._references: dict[int, object] = {id(part): place for place, part in enumerate(parts)}
        self._lists: list[list[Step]] = []  # kept alive, so that their ids stay theirs
        self.windows: list[tuple[Step, ...]] = []

    def persistent_id(self, value: Any) -> object:
        """Returns the reference that stands in for the value, or None to pickle it as usual."""
        reference = self._references.get(id(value))
        if reference is None and type(value) is list and value and type(value[0]) is Step:
            start, count = _find_shared_run(self._steps, value)
            reference = len(self.windows), start, count, _pickle_in_batches(value[count:])
            self._references[id(value)] = reference
            self._lists.append(value)
            self.windows.append(tuple(value))
        return reference


class _Unpacker(pickle.Unpickler):
    """Unpickles one message. `windows` collects the lists of steps that it contains."""

    def __init__(
        self, file: BufferedIOBase, steps: Sequence[Step], parts: Sequence[object]
    ) -> None:
        super().__init__(file)
        self._steps, self._parts = steps, parts
        self._lists: dict[int, list[Step]] = {}
        self.windows: list[tuple[Step, ...]] = []

    def persistent_load(self, reference: Any) -> object:
        """Returns the value that a reference stands for."""
        if isinstance(reference, int):
            return self._parts[reference]
        number, start, count, batches = reference
        if number not in self._lists:
            new = (step for batch in batches for step in pickle.loads(batch))
            self.windows.append((*self._steps[start : start + count], *new))
            self._lists[number] = list(self.windows[-1])
        return self._lists[number]


def _pickle_in_batches(steps: Sequence[Step]) -> list[bytes]:
    """Pickles a few steps at a time, since pickling all at once would keep the GIL too long."""
    starts = range(0, len(steps), _BATCH)
    return [pickle.dumps(steps[start : start + _BATCH], _PROTOCOL) for start in starts]


def _find_shared_run(known: Sequence[Step], steps: Sequence[Step]) -> tuple[int, int]:
    """Returns where in `known` the steps begin, and how many the two then have in common."""
    start = sum(takewhile(bool, map(is_not, known, repeat(steps[0]))))
    return start, sum(takewhile(bool, map(is_, known[start:], steps)))
