"""The `strips_learner` lifecycle node. Its callbacks convert, call the core, and convert back.

The `Inbox` delivers events to `_receive`, which gives them to the `LiveLearner`. When that has
finished a relearn, it wakes the event loop, and `_poll` publishes the model.
"""

from __future__ import annotations

import gc
import logging
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_msgs.msg import String

from .. import msg
from ..learning.encoding import codebook
from ..learning.encoding.plan_steps import convert_step_by_operator
from ..model.errors import InputError
from ..model.events import Attempt, Event, State
from ..model.node_settings import NodeSettings
from ..model.settings import Settings
from ..runtime.first_compile import announce_compiling
from ..runtime.live import LiveLearner
from ..runtime.log_routing import send_warnings_to
from ..runtime.warm_up import warm_up
from .belief_publisher import PERIOD, BeliefPublisher
from .conversions import domain_to_message
from .diagnostics import Diagnostics
from .event_loop import EventLoop
from .inbox import Inbox
from .parameters import declare_settings, update_settings, warn_of_misspellings
from .process import ros_context, turn_until_signal
from .qos import LATCHED, make_stream_qos
from .services import Services

_DRAIN_SECONDS = 3.0  # at most, for what has arrived when the node stops
_SLICE_SECONDS = 0.0005  # of reading, between looks for a question
_BEHIND_SECONDS = 0.25  # no periodic relearn begins while messages wait longer than this


class LearnerNode(LifecycleNode):
    """Has a learner while it is configured, and listens and offers services while it is active."""

    def __init__(self) -> None:
        super().__init__("strips_learner")
        self._options = declare_settings(self, NodeSettings)
        self._settings = declare_settings(self, Settings)
        warn_of_misspellings(self)
        self._live: LiveLearner | None = None
        self._inbox: Inbox | None = None
        self._services_offered: Services | None = None
        self._failure: Exception | None = None  # why configuring last failed
        self._starting = False  # whether `start` is configuring the node
        self._published = ""  # the PDDL that was last published
        self._diagnostics = Diagnostics(self)
        self._domain = self.create_publisher(String, "learned_domain", LATCHED)
        self._operators = self.create_publisher(msg.LearnedOperators, "learned_operators", LATCHED)
        self._beliefs = BeliefPublisher(self)
        self.loop = EventLoop(self, self._serve_waiting, self._poll)
        self._relearn_ticker = self.loop.add_ticker(0, self._relearn_if_stale)
        self._set_period()
        self.loop.add_ticker(1.0, self._publish_diagnostics)
        self.loop.add_ticker(PERIOD, self._publish_beliefs)
        self.add_on_set_parameters_callback(self._apply_parameters)

    def start(self) -> None:
        """Configures and activates the node if `autostart` is set, and raises any failure."""
        if self._options.autostart:
            self._starting = True
            self.trigger_configure()
            self._starting = False
            if self._failure:
                raise self._failure
            self.trigger_activate()

    def stop(self) -> None:
        """Takes in the messages that still wait, and closes the learner and its journal."""
        self._stop_listening()
        if self._live:
            self._live.close()
            self._live = None

    def on_configure(self, _state: Any) -> Any:
        """Creates the learner, loads the kernels, restores the journal and publishes its domain."""
        options, self._failure = self._options, None
        try:
            self._live = live = LiveLearner(
                Path(options.vocabulary).expanduser() if options.vocabulary else None,
                Path(options.journal) if options.journal else None,
                self._settings,
                self.loop.wake,
                Path(options.initial_domain).expanduser() if options.initial_domain else None,
            )
            self._publish_domain(live.pddl)
            if self._starting:  # messages can wait in their queues meanwhile
                self._listen()
            self.get_logger().info("loading the kernels")
            warm_up()
            live.restore()
        except Exception as error:  # rclpy would swallow it without a word
            self._failure = error
            self.stop()
            if not self._starting:
                self.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        self._diagnostics.monitor.start_from(live.learner.counts())
        if live.pddl:
            self._publish_model()
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, _state: Any) -> Any:
        """Subscribes to the two topics, and offers the services."""
        assert self._live is not None
        self._live.learner.intake.begin_listening()
        inbox, group = self._listen(), self.loop.reserved
        self._services_offered = Services(
            self, group, self._live, inbox, self._diagnostics, self._publish_model
        )
        transitions = self._live.learner.counts().transitions
        self.get_logger().info(f"active, with {transitions} transitions")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, _state: Any) -> Any:
        """Stops listening, and notes a break in the recording."""
        self._stop_listening()
        if self._live:
            self._live.receive(None)  # the robot may act while no one listens
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, _state: Any) -> Any:
        """Closes the learner."""
        self.stop()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_cleanup

    def _listen(self) -> Inbox:
        """Returns the inbox, after subscribing if that has not been done."""
        if self._inbox is None:
            warn = partial(self._diagnostics.warn, "qos", lasting=True)
            qos = make_stream_qos(self._options)
            self._inbox = Inbox(self, self.loop.reserved, qos, self._receive, warn)
        return self._inbox

    def _stop_listening(self) -> None:
        """Withdraws the services and the subscriptions. An active node first reads what waits."""
        if self._services_offered and self._inbox:
            self._services_offered.close()
            self._inbox.drain(_DRAIN_SECONDS)
        if self._inbox:
            self._inbox.close()
        self._inbox = self._services_offered = None

    def _serve_waiting(self) -> bool:
        """Answers waiting requests, and reads messages briefly. Returns whether any waited."""
        if not (self._services_offered and self._inbox):
            return False
        asked = self._services_offered.answer_waiting()
        return self._inbox.deliver_for(_SLICE_SECONDS) or asked

    def _receive(self, event: Event) -> None:
        """Gives the event to the learner, and warns if it is rejected."""
        assert self._live is not None
        if isinstance(event, Attempt):  # the journal then needs no operators to be read
            event = convert_step_by_operator(event, self._live.learner.model)
        try:
            self._live.receive(event)
            self._beliefs.note_news(event.source)
        except InputError as error:
            kind = "state" if isinstance(event, State) else "action"
            number = f" {event.sequence}" if event.sequence else ""
            self._diagnostics.warn(kind, f"rejected {kind}{number}: {error}")

    def note_warning(self, record: logging.LogRecord) -> bool:
        """Shows a logged warning in the diagnostics too. As a log filter, it lets all pass."""
        self._diagnostics.monitor.note_mishap(record.msg, record.getMessage())
        return True

    @property
    def _is_keeping_up(self) -> bool:
        """Tells whether the node is active, and no messages pile up."""
        return bool(self._services_offered and self._inbox and self._inbox.delay < _BEHIND_SECONDS)

    def _relearn_if_stale(self) -> None:
        if self._live and self._is_keeping_up and self._live.is_relearn_due:
            self._live.relearn()

    def _poll(self) -> None:
        """Lets the learner collect a finished relearn, and warns if that failed."""
        if self._live is None:
            return
        before = self._live.last_relearn
        self._live.poll(self._publish_model)
        if (last := self._live.last_relearn) is not before and last.problem:
            # The next relearn may mend it before the diagnostics are next published.
            self._diagnostics.warn(last.problem.partition(":")[0], last.problem)

    def _publish_model(self) -> None:
        assert self._live is not None
        if self._live.pddl != self._published and self._live.revisions:
            version, _, attempts, differences = self._live.revisions[-1]
            heading = f"domain version {version}, after {attempts:,} attempts:"
            self.get_logger().info("\n  ".join([heading, *differences]))
        self._publish_domain(self._live.pddl)
        domain, now = self._live.learner.model.domain, self.get_clock().now().to_msg()
        self._operators.publish(domain_to_message(domain, self._live.version, now))

    def _publish_domain(self, pddl: str) -> None:
        if pddl and pddl != self._published:
            self._published = pddl
            self._domain.publish(String(data=pddl))

    def _publish_beliefs(self) -> None:
        if self._live and self._is_keeping_up:
            self._beliefs.publish_news(self._live.learner)

    def _publish_diagnostics(self) -> None:
        self._poll()
        if self._live:
            delay = self._inbox.delay if self._inbox else 0.0
            self._diagnostics.publish(self._diagnostics.monitor.check(self._live, delay))

    def _apply_parameters(self, parameters: list[Parameter]) -> Any:
        """Applies changed parameters, or refuses them. rclpy has checked their descriptors."""
        try:
            options = update_settings(self._options, parameters)
            settings = update_settings(self._settings, parameters)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._options, self._settings = options, settings
        self._set_period()
        if self._live:
            self._live.learner.configure(**asdict(settings))
        return SetParametersResult(successful=True)

    def _set_period(self) -> None:
        period = self._options.relearn_period
        self._relearn_ticker.set_period(period and max(period, 0.01))


def run_node(arguments: Sequence[str]) -> None:
    """Runs the node with these ROS arguments until SIGINT or SIGTERM."""
    with ros_context(arguments):
        node = LearnerNode()
        send_warnings_to(node.get_logger().warning)
        logging.getLogger(codebook.__name__).addFilter(node.note_warning)
        announce_compiling(node.get_logger().info)
        try:
            node.start()
            gc.freeze()  # else each full collection walks all that numba has loaded
            turn_until_signal(node, node.loop.turn)
        finally:
            node.stop()
            node.destroy_node()
