"""Real ROS processes, and a node that talks to them."""

import signal
import subprocess
import sys
import time
import uuid

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from strips_learner_ros import msg, srv
from strips_learner_ros.ros.qos import LATCHED
from strips_learner_ros.ros.sender import Sender

PATIENCE = 120  # seconds; only a failing test waits that long


class Peer(Node):
    """A node that starts processes in a namespace of its own, and talks to them."""

    def __init__(self, folder):
        if not rclpy.ok():
            rclpy.init(args=[])
        self.namespace = f"/test_{uuid.uuid4().hex[:8]}"
        super().__init__("peer", namespace=self.namespace)
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self._folder, self._processes, self._callers = folder, [], {}
        self.domains, self.operators, self.statuses = [], [], []
        self.create_subscription(String, "learned_domain", self._domain, LATCHED)
        self.create_subscription(
            msg.LearnedOperators, "learned_operators", self.operators.append, LATCHED
        )
        self.create_subscription(DiagnosticArray, "/diagnostics", self._diagnostics, 10)
        self.sender = Sender(self)

    def start(self, verb, *ros_arguments, program=None, **parameters):
        command = [*(program or [sys.executable, "-m", "strips_learner_ros"]), verb, "--ros-args"]
        command += ["-r", f"__ns:={self.namespace}", *map(str, ros_arguments)]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={value}"]
        log = self._folder / f"{len(self._processes)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(command, stdout=file, stderr=file)
        process.log = log
        self._processes.append(process)
        return process

    def start_learner(self, *ros_arguments, **parameters):
        self.statuses.clear()
        process = self.start("node", *ros_arguments, **parameters)
        self.until(lambda: "active, with" in process.log.read_text() or process.poll() is not None)
        assert process.poll() is None, process.log.read_text()
        return process

    def stop(self, process, number=signal.SIGINT):
        process.send_signal(number)
        return process.wait(PATIENCE)

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()
        self._spinner.shutdown()
        self.destroy_node()

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            logs = (process.log.read_text() for process in self._processes)
            assert time.monotonic() < deadline, "\n".join([*logs, str(self.values)])
            self._spinner.spin_once(0.02)
        return result

    def send(self, events):
        self.until(self.sender.has_listener)
        for event in events:
            self.sender.send(event)
        self.sender.wait_for_delivery()

    def call(self, kind, name, request):
        if name not in self._callers:
            self._callers[name] = self.create_client(kind, name)
        self.until(self._callers[name].service_is_ready)
        future = self._callers[name].call_async(request)
        self.until(future.done)
        return future.result()

    def trigger(self, name):
        return self.call(Trigger, name, Trigger.Request())

    def predict(self, **fields):
        return self.call(
            srv.PredictEffects, "predict_effects", srv.PredictEffects.Request(**fields)
        )

    def await_domain(self, expected):
        self.until(lambda: self.domains[-1:] == [expected])

    def await_values(self, **expected):
        self.until(lambda: all(self.values.get(k) == str(v) for k, v in expected.items()))

    def await_status(self, text):
        return self.until(lambda: next((s for s in self.statuses if text in s.message), None))

    @property
    def values(self):
        return {each.key: each.value for status in self.statuses[-1:] for each in status.values}

    def _domain(self, message):
        self.domains.append(message.data)

    def _diagnostics(self, array):
        self.statuses += [s for s in array.status if s.name.startswith(self.namespace[1:])]
