"""The node's parameters, other than the learner's own settings."""

from __future__ import annotations

from dataclasses import dataclass

from .settings import check_settings, setting


@dataclass(frozen=True, kw_only=True)
class NodeSettings:
    """Where the node keeps its files, when it relearns, and how it subscribes."""

    vocabulary: str = setting("", "a PDDL domain that gives the names; empty: discover them")
    initial_domain: str = setting("", "your own PDDL domain, to publish at once and to repair")
    journal: str = setting("", "a file that keeps every message; empty: keep nothing")
    relearn_period: float = setting(
        5.0, "seconds between relearns; 0: only on request", bounds=(0.0, 1e9), live=True
    )
    autostart: bool = setting(True, "configure and activate without a lifecycle call")
    qos_reliability: str = setting(
        "reliable", "of the two subscriptions", choices=("reliable", "best_effort")
    )
    qos_durability: str = setting(
        "volatile", "of the two subscriptions", choices=("volatile", "transient_local")
    )
    qos_depth: int = setting(10_000, "how many messages may wait, per topic", bounds=(1, 1_000_000))

    def __post_init__(self) -> None:
        check_settings(self)
