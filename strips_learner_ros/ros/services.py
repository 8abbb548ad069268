"""The services that an active learner node offers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from std_srvs.srv import Trigger

from .. import srv
from ..model.errors import InputError, NoStateError, UnknownNameError
from ..runtime.live import LiveLearner
from .conversions import fill_prediction, read_requested_state, suggestion_to_message
from .diagnostics import Diagnostics
from .inbox import Inbox

_CATCH_UP_SECONDS = 0.005  # for a question about the present, asked right after a state was sent
_DEFAULT_SUGGESTIONS = 5
_SHORT_DRAIN_SECONDS, _LONG_DRAIN_SECONDS = 1.0, 60.0

Responder = Callable[[Any], None]  # sends the response that it is given


class Services:
    """Offers the services that docs/reference.md lists, until it is closed.

    `group` must keep the executor away, and the node calls `answer_waiting` instead. That lets a
    handler reply later, as `relearn` does. `publish` publishes the learner's present model.
    """

    def __init__(
        self,
        node: Node,
        group: CallbackGroup,
        live: LiveLearner,
        inbox: Inbox,
        diagnostics: Diagnostics,
        publish: Callable[[], None],
    ) -> None:
        self._node, self._live, self._inbox = node, live, inbox
        self._diagnostics, self._publish = diagnostics, publish
        self._offered = [
            node.create_service(kind, name, handler, callback_group=group)
            for kind, name, handler in (
                (srv.PredictEffects, "predict_effects", partial(self._answer, self._predict)),
                (srv.SuggestAction, "suggest_action", partial(self._answer, self._suggest)),
                (srv.GetProblem, "get_problem", partial(self._answer, self._pose_problem)),
                (Trigger, "relearn", self._relearn),
                (Trigger, "reset", self._reset),
            )
        ]

    def answer_waiting(self) -> bool:
        """Handles at most one request of each service, and returns whether there was any."""
        asked = False
        for service in self._offered:
            request, header = service.handle.service_take_request(service.srv_type.Request)
            if header is not None:
                asked, reply = True, partial(self._reply, service, header)
                service.callback(request, service.srv_type.Response(), reply)
        return asked

    def close(self) -> None:
        """Withdraws the services."""
        while self._offered:
            self._node.destroy_service(self._offered.pop())

    def _reply(self, service: Any, header: Any, response: Any) -> None:
        if self._offered:  # a relearn may outlast the services
            service.send_response(response, header)

    def _answer(
        self, fill: Callable[[Any, Any], None], request: Any, response: Any, reply: Responder
    ) -> None:
        """Has `fill` answer a question, and replies with that answer or with the error."""
        if getattr(request, "use_current_state", True):  # a problem always starts from the present
            self._inbox.deliver_for(_CATCH_UP_SECONDS)
        try:
            fill(request, response)
            response.ok = True
        except InputError as error:
            response.message = str(error)
            self._diagnostics.monitor.rejected_requests += 1
            self._diagnostics.warn("request", f"rejected a request: {error}")
        response.domain_version = self._live.version
        reply(response)

    def _predict(self, request: Any, response: Any) -> None:
        if request.model not in (request.RULES, request.CLASSIFIERS):
            raise InputError(f"model {request.model} is not RULES (0) or CLASSIFIERS (1)")
        prediction = self._live.learner.predict(
            request.action,
            request.arguments,
            read_requested_state(request),
            source=request.state.source,
            classifiers=request.model == request.CLASSIFIERS,
        )
        fill_prediction(response, prediction)

    def _suggest(self, request: Any, response: Any) -> None:
        suggestions = self._live.learner.suggest(
            read_requested_state(request),
            source=request.state.source,
            actions=request.actions,
            objects=request.objects,
            count=request.count or _DEFAULT_SUGGESTIONS,
        )
        response.suggestions = list(map(suggestion_to_message, suggestions))

    def _pose_problem(self, request: Any, response: Any) -> None:
        learner = self._live.learner
        self._inbox.drain(_SHORT_DRAIN_SECONDS)
        try:
            problem = learner.problem(request.goal, source=request.source)
        except InputError as error:
            response.awaits_state = isinstance(error, NoStateError)
            response.unknown_name = error.culprit if isinstance(error, UnknownNameError) else ""
            raise
        response.problem, response.domain = problem.pddl, learner.model.pddl
        response.reached, response.probability = problem.reached, problem.probability
        response.unreachable, response.obstacles = [*problem.unreachable], [*problem.obstacles]
        response.message = problem.remark

    def _relearn(self, _request: Any, response: Any, reply: Responder) -> None:
        """Takes in all that waits, begins a relearn, and replies once that has ended."""

        def reply_when_done(problem: str) -> None:
            response.success = not problem
            response.message = problem or f"domain version {self._live.version}"
            reply(response)

        self._inbox.drain(_LONG_DRAIN_SECONDS)
        self._live.relearn(reply_when_done)

    def _reset(self, _request: Any, response: Any, reply: Responder) -> None:
        """Takes in all that waits, so that the old journal has it, and then forgets everything."""
        self._inbox.drain(_LONG_DRAIN_SECONDS)
        try:
            archived = self._live.reset()
        except InputError as error:
            response.message = str(error)
        else:
            self._diagnostics.monitor.start_from(self._live.learner.counts())
            self._publish()
            response.success = True
            response.message = f"reset; the old journal is {archived}" if archived else "reset"
            if self._live.journal and self._live.journal.problem:
                response.message += f"; {self._live.journal.problem}"
        reply(response)
