import gc
import logging
import os

from hypothesis import HealthCheck, settings

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
# A domain of the tests' own, and one for each parallel worker.
worker = os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw")
os.environ["ROS_DOMAIN_ID"] = str(20 + (os.getppid() + int(worker)) % 30)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Where `launch` is installed, its pytest plugin makes new loggers keep their records from caplog.
logging.setLoggerClass(logging.Logger)
# As in the command: collecting among numba's many objects again and again is slow.
gc.set_threshold(100_000, 20, 100)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The ROS tests mostly wait, so they start while the others keep the cores busy."""
    items.sort(key=lambda item: item.path.parent.name != "ros")
