"""The messages and the question that the node's benchmarks send."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from strips_learner_ros import Attempt, State, srv
from strips_learner_ros.formats.logs.recordings import find_recordings
from strips_learner_ros.formats.pddl.domain import read_domain
from strips_learner_ros.formats.pddl.problem import parse_problem
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.events import Event
from strips_learner_ros.ros.conversions import event_to_message
from strips_learner_ros.simulation.babbler import babble
from strips_learner_ros.simulation.world import World, example_folder

_BLOCKS = [f"block{number}" for number in range(13)]  # 209 fluents a state


@dataclass(frozen=True)
class Workload:
    """The events to send in a loop, and the vocabulary that the node is given."""

    events: list[Event]
    vocabulary: Path | None

    @classmethod
    def built_in(cls) -> Workload:
        """Returns the default workload: 2,000 attempts among 13 blocks."""
        return cls.of_blocks(_BLOCKS, 2000, 400)

    @classmethod
    def of_blocks(cls, blocks: list[str], steps: int, episode: int) -> Workload:
        """Returns `steps` noisy attempts among these blocks, in episodes of the given length."""
        path = example_folder("blocks") / "domain.pddl"
        domain, facts = read_domain(path), [f"(on-table {b}) (clear {b})" for b in blocks]
        problem = (
            f"(define (problem p) (:domain blocks) (:objects {' '.join(blocks)} - block) "
            f"(:init (arm-free) {' '.join(facts)}))"
        )
        world = World(domain, parse_problem(problem, domain.vocabulary))
        babbling = Babbling(steps=steps, policy="mixed", episode_length=episode, noise=0.05, seed=1)
        return cls(list(babble([world], babbling)), path)

    @classmethod
    def read(cls, log: Path, vocabulary: Path | None) -> Workload:
        """Returns the events of a user's log."""
        records = (record for each in find_recordings([log]) for record in each.records())
        events = [r.event for r in records if r and isinstance(r.event, State | Attempt)]
        return cls(events, vocabulary)

    @property
    def parameters(self) -> dict[str, Path]:
        """Gives the node's parameters for this workload."""
        return {"vocabulary": self.vocabulary.resolve()} if self.vocabulary else {}

    def question(self) -> Any:
        """Returns a request for what the first attempt would do in the first state."""
        state = next(each for each in self.events if isinstance(each, State))
        attempt = next(each for each in self.events if isinstance(each, Attempt))
        return srv.PredictEffects.Request(
            action=attempt.name, arguments=list(attempt.arguments), state=event_to_message(state)
        )
