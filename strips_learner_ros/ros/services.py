"""The services that an active learner node offers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from .. import srv
from ..model.errors import InputError
from ..runtime.live import LiveLearner
from .conversions import fill_prediction, requested_state, suggestion_message
from .diagnostics import Diagnostics
from .inbox import Inbox

_CATCH_UP_SECONDS = 0.005  # for a question about the present, asked right after a state was sent
_DEFAULT_SUGGESTIONS = 5
_LONG_DRAIN_SECONDS = 60.0


class Services:
    def __init__(
        self,
        node: Node,
        live: LiveLearner,
        inbox: Inbox,
        diagnostics: Diagnostics,
        publish: Callable[[], None],
    ) -> None:
        self._node, self._live, self._inbox = node, live, inbox
        self._diagnostics, self._publish = diagnostics, publish
        predictions = node.create_service(
            srv.PredictEffects, "predict_effects", partial(self._answer, self._predict)
        )
        inbox.answer([predictions])
        self._offered = [
            predictions,
            node.create_service(
                srv.SuggestAction, "suggest_action", partial(self._answer, self._suggest)
            ),
            # In the default group, waiting for the relearn would hold up every other callback.
            node.create_service(
                Trigger, "relearn", self._relearn, callback_group=ReentrantCallbackGroup()
            ),
            node.create_service(Trigger, "reset", self._reset),
        ]

    def close(self) -> None:
        self._inbox.answer(())
        for service in self._offered:
            self._node.destroy_service(service)

    def _answer(self, fill: Callable[[Any, Any], None], request: Any, response: Any) -> Any:
        if request.use_current_state:
            self._inbox.catch_up(_CATCH_UP_SECONDS)
        try:
            fill(request, response)
            response.ok = True
        except InputError as error:
            response.message = str(error)
            self._diagnostics.monitor.rejected_requests += 1
            self._diagnostics.warn("request", f"rejected a request: {error}")
        response.domain_version = self._live.version
        return response

    def _predict(self, request: Any, response: Any) -> None:
        if request.model not in (request.RULES, request.CLASSIFIERS):
            raise InputError(f"model {request.model} is not RULES (0) or CLASSIFIERS (1)")
        prediction = self._live.learner.predict(
            request.action,
            request.arguments,
            requested_state(request),
            source=request.state.source,
            classifiers=request.model == request.CLASSIFIERS,
        )
        fill_prediction(response, prediction)
        response.message = prediction.remark

    def _suggest(self, request: Any, response: Any) -> None:
        suggestions = self._live.learner.suggest(
            requested_state(request),
            source=request.state.source,
            actions=request.actions,
            objects=request.objects,
            count=request.count or _DEFAULT_SUGGESTIONS,
        )
        response.suggestions = list(map(suggestion_message, suggestions))

    async def _relearn(self, _request: Any, response: Any) -> Any:
        self._inbox.drain(_LONG_DRAIN_SECONDS)
        finished = Future(executor=self._node.executor)
        self._live.relearn(finished.set_result)
        problem = await finished
        response.success = not problem
        response.message = problem or f"domain version {self._live.version}"
        return response

    def _reset(self, _request: Any, response: Any) -> Any:
        self._inbox.drain(_LONG_DRAIN_SECONDS)
        try:
            archived = self._live.reset()
        except InputError as error:
            response.message = str(error)
            return response
        self._diagnostics.monitor.start_from(self._live.learner.counts())
        self._publish()
        response.success = True
        response.message = f"reset; the old journal is {archived}" if archived else "reset"
        if self._live.journal and self._live.journal.problem:
            response.message += f"; {self._live.journal.problem}"
        return response
