"""The settings of a simulated robot, and of the nodes that stand in for a real one.

To babble is to try actions in order to see what they do.
"""

from __future__ import annotations

from dataclasses import dataclass

from .errors import InputError
from .settings import check_settings, setting

EXAMPLES = ("blocks", "cafe", "household")


@dataclass(frozen=True, kw_only=True)
class Babbling:
    """How a simulated robot chooses its actions, and how well it sees and reports them."""

    steps: int = setting(1000, "how many attempts to make", bounds=(0, 10**9))
    policy: str = setting(
        "random",
        "random: any action, any arguments; curious: what the learner suggests; "
        "mixed: half applicable, half not, as in the paper",
        choices=("random", "curious", "mixed"),
    )
    commands: str = setting(
        "", "a vocabulary whose actions keep only some of the parameters: the robot logs those"
    )
    seen: float = setting(1.0, "the share of fluents that a state shows", bounds=(0.0, 1.0))
    noise: float = setting(0.0, "the chance that a reading is wrong", bounds=(0.0, 1.0))
    bad_frames: float = setting(
        0.0,
        "the share of states that miss half of the true fluents, and make up as many",
        bounds=(0.0, 1.0),
    )
    swaps: float = setting(
        0.0, "the share of states that mistake two objects for each other", bounds=(0.0, 1.0)
    )
    by_chance: str = setting("", "a predicate that is read no better than by chance")
    sight: str = setting(
        "", "a predicate that says where the robot is: it sees nothing that is at other places"
    )
    habits: float = setting(
        0.0,
        "the chance that a fact is missed for as long as the facts about its objects stay the same",
        bounds=(0.0, 1.0),
    )
    detections: bool = setting(False, "list only the true fluents, as a detector does")
    slips: float = setting(0.0, "the chance that an applicable attempt fails", bounds=(0.0, 1.0))
    outcomes: bool = setting(False, "report whether each attempt worked")
    frames: int = setting(
        0,
        "publish ten states a second, about this many during each action; 0: one state after it",
        bounds=(0, 10_000),
    )
    pause: int = setting(10, "with frames: about this many between actions", bounds=(0, 10_000))
    stamps: str = setting(
        "both",
        "with frames: an action has its start and its end, only its end, or only its start",
        choices=("both", "end", "start"),
    )
    lag: int = setting(0, "with frames: states are this many frames old", bounds=(0, 10_000))
    send: str = setting(
        "always",
        "with frames: every state, only one that differs, or only the fluents that do",
        choices=("always", "on-change", "changes"),
    )
    episode_length: int = setting(
        0, "reset the world after this many attempts; 0: never", bounds=(0, 10**9)
    )
    seed: int = setting(0, "the same seed gives the same run", bounds=(0, 2**63 - 1))

    def __post_init__(self) -> None:
        check_settings(self)
        if not self.frames and (self.stamps, self.lag, self.send) != ("both", 0, "always"):
            raise InputError("stamps, lag and send need frames")


@dataclass(frozen=True, kw_only=True)
class BabblerSettings:
    """The further parameters of the `babbler` node: its world, its pace and its name."""

    world: str = setting("blocks", "a shipped world, where no domain is given", choices=EXAMPLES)
    domain: str = setting("", "a PDDL domain to simulate")
    problem: str = setting("", "its problem, for the objects and the first state")
    rate: float = setting(100.0, "attempts per second", bounds=(0.001, 1e6))
    source: str = setting("", "names this robot, where several feed one learner")

    def __post_init__(self) -> None:
        check_settings(self)
        if bool(self.domain) != bool(self.problem):
            raise InputError("domain and problem must be given together")


@dataclass(frozen=True, kw_only=True)
class ReplaySettings:
    """The parameters of the `replay` node."""

    bag: str = setting("", "the bag's folder or file")
    rate: float = setting(1.0, "how many times faster than it was recorded", bounds=(0.001, 1e6))
    state_topic: str = setting("", "the bag's topic of states, where it has several")
    action_topic: str = setting("", "the bag's topic of actions, where it has several")

    def __post_init__(self) -> None:
        check_settings(self)
        if not self.bag:
            raise InputError("bag must be given")
