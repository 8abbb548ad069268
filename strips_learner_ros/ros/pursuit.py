"""Takes a robot to a goal, in rounds: look, ask for the problem, and follow a plan or explore."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rclpy.node import Node
from std_srvs.srv import Trigger

from ..formats.pddl.commands import command_of
from ..model.errors import InputError
from ..model.events import Outcome, State
from ..model.fluents import format_atom, parse_atom
from ..simulation.planning import CPU_SECONDS, make_classical, run_planner
from ..srv import GetProblem, PredictEffects, SuggestAction
from .goal_votes import vote_on_goal
from .reporter import Reporter
from .waiting import ServiceCaller, WaitError, poll

Command = tuple[str, tuple[str, ...]]

_EXPLORED = 20  # attempts between two searches for a plan
_LOOKS, _LOOKS_IF_ALIKE = 7, 3  # before each plan, since one wrong fluent can spoil it
_MOST_SETBACKS = 8  # rounds without a shorter plan, after which planning again is no use
_SURE, _SURE_IF_SEEN = 0.9, 0.5  # the least probability at which a goal counts as reached
_RELEARN_SLOWNESS = 10  # times the patience
_RETRY_SECONDS = 0.1  # while the first states are on their way


@dataclass(frozen=True)
class GoalResult:
    """How `Client.reach` ended. It is true only if the goal was reached."""

    status: str
    message: str  # the same in words, with what was in the way
    attempts: int
    probability: float  # that the goal held, when the learner was last asked
    domain: str = field(repr=False)  # the learned PDDL at that time

    def __bool__(self) -> bool:
        return self.status == "reached"


@dataclass(frozen=True)
class Errand:
    """The checked arguments of `Client.reach`. Empty `actions` or `objects` allow all."""

    goal: Sequence[str]
    explore: bool
    actions: Sequence[str]
    objects: Sequence[str]
    max_attempts: int
    timeout: float
    on_plan: Callable[[list[Command]], object]


class LearnerServices:
    """The callers of the services that a pursuit needs."""

    def __init__(self, node: Node, patience: float) -> None:
        self.node, self.logger, self.patience = node, node.get_logger(), patience
        self.problem = ServiceCaller(node, GetProblem, "get_problem", patience)
        self.predict = ServiceCaller(node, PredictEffects, "predict_effects", patience)
        self.suggest = ServiceCaller(node, SuggestAction, "suggest_action", patience)
        self.relearn = ServiceCaller(node, Trigger, "relearn", patience)


class _Ending(NamedTuple):
    """How a round ended, with the status that the result gets if the robot stops there."""

    status: str
    message: str


class Pursuit:
    """One call of `Client.reach`."""

    def __init__(self, reporter: Reporter, services: LearnerServices, errand: Errand) -> None:
        self._reporter, self._services, self._errand = reporter, services, errand
        self._deadline = time.monotonic() + errand.timeout
        self._attempts = 0
        self._relearned_at = -1  # the count of attempts at the last relearn
        self._answer: Any = GetProblem.Response()  # the latest
        self._last = _Ending("", "")  # of the latest round
        self._setbacks = 0
        self._shortest: int | None = None  # the steps of the shortest plan since it last explored

    def run(self) -> GoalResult:
        """Pursues the goal. A learner that is missing or silent raises `TimeoutError`."""
        try:
            status, message = self._run_rounds()
        except WaitError as error:
            if time.monotonic() < self._deadline:
                raise
            status, message = self._give_up("out_of_time", f"the time is up: {error}")
        answer = self._answer
        return GoalResult(status, message, self._attempts, answer.probability, answer.domain)

    def _run_rounds(self) -> _Ending:
        self._services.problem.wait_for_service(self._deadline)
        self._reporter.connect(self._limit_wait())
        while True:
            self._update_problem()
            is_stuck = self._setbacks >= _MOST_SETBACKS
            if self._answer.reached:
                ending = self._confirm_goal()
            elif self._attempts >= self._errand.max_attempts:
                break
            else:
                ending = self._last if is_stuck else self._plan_and_act()
            if ending.status in ("reached", "planner_failed"):
                return ending
            self._last, self._setbacks = ending, self._setbacks + 1
            if ending.status in ("stuck", "unconfirmed") and not is_stuck:
                continue
            if not self._errand.explore:
                return ending
            if self._attempts >= self._errand.max_attempts:
                break
            if not self._explore():
                return _Ending(ending.status, f"{ending.message}; the learner has nothing to try")
        return self._give_up("out_of_attempts", f"all {self._attempts} attempts are used up")

    def _give_up(self, status: str, message: str) -> _Ending:
        last = self._last.message
        return _Ending(status, f"{message}; before that, {last}" if last else message)

    def _update_problem(self) -> None:
        """Looks at the world and asks for the problem, after a relearn if that could matter."""
        seen = []
        for count in range(1, _LOOKS + 1):
            state = self._look()
            seen.append((frozenset(state.true_fluents), frozenset(state.false_fluents)))
            if count == _LOOKS_IF_ALIKE and len({*seen}) == 1:
                break
        if self._relearned_at != self._attempts:
            self._relearn()
        self._ask_for_problem()

    def _relearn(self) -> None:
        """Has the learner take in all attempts, since it may relearn only on request."""
        answer = self._services.relearn.call(Trigger.Request(), self._deadline, _RELEARN_SLOWNESS)
        self._relearned_at = self._attempts
        if not answer.success:
            self._services.logger.warning(f"the last domain stays: {answer.message}")

    def _ask_for_problem(self) -> None:
        """Raises `InputError` for a bad goal, unless exploring may yet show its unknown object."""
        request = GetProblem.Request(goal=[*self._errand.goal], source=self._reporter.source)
        complaint = "the learner has accepted no state from this source: see its log"
        # DDS keeps no order between a topic and a service, least of all just after discovery.
        for _ in poll(self._services.node, self._limit_wait(), lambda: complaint):
            self._answer = answer = self._services.problem.call(request, self._deadline)
            if not answer.awaits_state:
                break
            time.sleep(_RETRY_SECONDS)
        names = {name.lower() for text in self._errand.objects for name in text.split()[:1]}
        if not (answer.ok or answer.unknown_name.lower() in names):
            raise InputError(f"the learner poses no problem: {answer.message}")

    def _confirm_goal(self) -> _Ending:
        """Looks again at a goal that is believed to hold."""
        votes = vote_on_goal(self._answer.domain, self._answer.problem, self._look)
        if votes.denied:
            # The learner takes all these looks for one reading, and may stick to its belief.
            self._reporter.begin_episode()
            self._answer.probability = 0.0
            return _Ending("unconfirmed", f"the readings contradict {' and '.join(votes.denied)}")
        self._ask_for_problem()
        chance = self._answer.probability
        if self._answer.reached and chance >= (_SURE_IF_SEEN if votes.is_seen else _SURE):
            return _Ending("reached", f"the goal was reached after {self._attempts} attempts")
        return _Ending("unconfirmed", f"the goal holds only with the probability {chance:.2f}")

    def _plan_and_act(self) -> _Ending:
        """Follows a plan for as long as the belief agrees with it, or says why there is none."""
        answer = self._answer
        if not answer.ok:
            return _Ending("no_plan", answer.message)
        if answer.unreachable:
            gap = f"no chain of operators reaches {' or '.join(answer.unreachable)}"
            return _Ending("no_plan", "; ".join([gap, *answer.obstacles]))
        seconds = min(self._services.patience + CPU_SECONDS, self._check_time())
        plan = run_planner(
            make_classical(answer.domain), answer.problem, short=True, seconds=seconds
        )
        if plan.status != "solved":
            return _Ending(plan.status, "; ".join(filter(None, [plan.message, answer.message])))
        if self._shortest is None or len(plan.steps) < self._shortest:
            self._shortest, self._setbacks = len(plan.steps), 0
        commands = [command_of(answer.domain, step) for step in plan.steps]
        self._errand.on_plan([*commands])
        for step, (name, arguments) in zip(plan.steps, commands, strict=True):
            text = format_atom((name, *arguments))
            if self._attempts >= self._errand.max_attempts:
                return _Ending("stuck", f"the plan was cut short at {text}")
            if objection := self._find_objection(step):
                return _Ending("stuck", f"the plan's step {text} does not apply: {objection}")
            if self._attempt(name, arguments) == Outcome.FAILED:
                return _Ending("stuck", f"the plan's step {text} failed")
        return _Ending("stuck", "the plan's end did not show the goal")

    def _find_objection(self, step: str) -> str:
        """Returns why a plan's step does not apply in the believed state, or "" if it does."""
        name, *arguments = parse_atom(step)
        request = PredictEffects.Request(action=name, arguments=arguments)
        answer = self._ask_about_the_present(self._services.predict, request)
        if answer.ok and answer.applicable:
            return ""
        return f"it needs {' and '.join(answer.unmet)}" if answer.unmet else str(answer.message)

    def _explore(self) -> bool:
        """Follows some suggestions, and returns whether there was any."""
        errand, before = self._errand, self._attempts
        self._services.logger.info(f"exploring, since {self._last.message}")
        self._setbacks, self._shortest = 0, None
        errand.on_plan([])
        for _ in range(min(_EXPLORED, errand.max_attempts - before)):
            request = SuggestAction.Request(
                actions=[*errand.actions], objects=[*errand.objects], count=1
            )
            answer = self._ask_about_the_present(self._services.suggest, request)
            if not answer.ok:
                raise InputError(f"the learner makes no suggestion: {answer.message}")
            if not answer.suggestions:
                break
            self._attempt(answer.suggestions[0].action, answer.suggestions[0].arguments)
        return self._attempts > before

    def _ask_about_the_present(self, caller: ServiceCaller, request: Any) -> Any:
        self._check_time()
        request.use_current_state, request.state.source = True, self._reporter.source
        return caller.call(request, self._deadline)

    def _attempt(self, name: str, arguments: Sequence[str]) -> Outcome:
        self._check_time()
        self._attempts += 1
        outcome = self._reporter.attempt(name, arguments)
        if not self._reporter.can_sense:  # the next question needs a state from after the attempt
            self._look()
        return outcome

    def _look(self) -> State:
        return self._reporter.look(self._limit_wait())

    def _limit_wait(self) -> float:
        return min(self._services.patience, self._check_time())

    def _check_time(self) -> float:
        """Returns the seconds that are left, or raises `WaitError` if there are none."""
        if (left := self._deadline - time.monotonic()) <= 0:
            raise WaitError(f"{self._errand.timeout:g} s have passed")
        return left
