"""The learner's settings. The node's parameters and the command's flags are made from these."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

from .errors import InputError, quoted

_TYPE_NAMES = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}


def setting(default: Any, description: str, **rules: Any) -> Any:
    """Declares a setting as a dataclass field with a description.

    The rules are `choices`, `bounds` (lowest, highest), and `live` if it may change while learning.
    """
    return field(default=default, metadata={"description": description, **rules})


def check_settings(settings: Any) -> None:
    """Raises `InputError` for the first field with the wrong type, or outside its rules."""
    for each in fields(settings):
        value, kind = getattr(settings, each.name), type(each.default)
        choices, bounds = each.metadata.get("choices"), each.metadata.get("bounds")
        if type(value) is not kind and not (kind is float and type(value) is int):
            wanted = _TYPE_NAMES[kind]
        elif choices and value not in choices:
            wanted = f"one of {', '.join(choices)}"
        elif bounds and not bounds[0] <= value <= bounds[1]:
            wanted = f"from {bounds[0]} to {bounds[1]}"
        else:
            continue
        raise InputError(f"{each.name} must be {wanted}, not {quoted(str(value))}", each.name)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of a learner. Those that are `live` may change between relearns."""

    method: str = setting(
        "refined",
        "refined: the paper's rules, refined for planning; paper: the paper's method alone",
        choices=("refined", "paper"),
        live=True,
    )
    derive_parameters: bool = setting(
        True,
        "find the objects that a command does not name, and its several rules (refined only)",
        live=True,
    )
    closed_predicates: str = setting(
        "auto",
        "whose fluents are false where a state leaves them out: auto, all, none, or names with "
        "commas between them (refined only)",
        live=True,
    )
    kernel: str = setting(
        "k-dnf", "the perceptrons' kernel", choices=("k-dnf", "dnf", "linear", "dot")
    )
    k: int = setting(3, "the longest conjunction of the k-dnf kernel", bounds=(1, 10))
    voted: bool = setting(True, "voted perceptrons, rather than plain ones")
    accept_precondition: float = setting(
        0.95,
        "the share of its F-score that a changed precondition must keep",
        bounds=(0.0, 1.0),
        live=True,
    )
    accept_effect: float = setting(
        0.5,
        "the share of the best effect's F-score that an effect needs",
        bounds=(0.0, 1.0),
        live=True,
    )
    paper_as_printed: bool = setting(
        False,
        "run the paper's method exactly as printed, without our two steps against noise",
        live=True,
    )
    window: int = setting(
        20_000,
        "the most attempts to learn from; rare actions keep older ones",
        bounds=(100, 10_000_000),
    )
    reorder_window: int = setting(
        10_000, "how many messages one topic may run ahead of the other", bounds=(1, 1_000_000)
    )
    durative: bool = setting(False, "write durative actions, for PlanSys2's executor", live=True)
    plain_strips: bool = setting(
        False,
        "leave out negative preconditions, equalities and quantifiers, as POPF needs; plans may "
        "then fail",
        live=True,
    )
    ppddl: bool = setting(
        False, "write random outcomes as PPDDL, for probabilistic planners", live=True
    )
    discover_types: bool = setting(
        False, "where no vocabulary gives types, discover them (refined only)", live=True
    )
    avoid: str = setting(
        "",
        "facts that no suggestion may make true, such as `broken ?x`, with commas between them",
        live=True,
    )
    domain_name: str = setting("learned", "the domain's name where there is no vocabulary")

    def __post_init__(self) -> None:
        check_settings(self)
        if self.ppddl and (self.durative or self.plain_strips):
            raise InputError("ppddl cannot be combined with durative or plain_strips", "ppddl")

    @property
    def closed_names(self) -> list[str]:
        """Lists the predicates that `closed_predicates` names; none for auto, all and none."""
        names = self.closed_predicates.lower().replace(",", " ").split()
        return [] if names in (["auto"], ["all"], ["none"]) else names

    def closed_among(self, predicates: Iterable[str]) -> frozenset[str] | None:
        """Returns those of the predicates that are set to be closed, or None if the data decide."""
        choice = self.closed_predicates.strip().lower()
        if choice in ("", "auto"):
            return None
        return frozenset(
            each for each in predicates if choice == "all" or each in self.closed_names
        )
