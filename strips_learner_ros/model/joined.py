"""A message's list of strings, kept as bytes: making the strings takes longer than learning."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

END = b"\0"


class Joined(Sequence[str]):
    """`data` has each text in UTF-8, with `END` after it. Other bytes give rejected names."""

    __slots__ = ("_count", "data")

    def __init__(self, data: bytes, count: int) -> None:
        self.data, self._count = data, count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[str]:
        return iter(texts_in(self.data))

    def __getitem__(self, index: Any) -> Any:
        return texts_in(self.data)[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and [*self] == [*other]

    def __repr__(self) -> str:
        return repr([*self])


def texts_in(data: bytes) -> list[str]:
    return data.decode(errors="replace").split("\0")[:-1]
