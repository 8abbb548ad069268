"""Imports run one way, and only the ROS layer knows of ROS."""

import ast
import importlib.util
import re
from graphlib import TopologicalSorter

from support.files import ROOT

PACKAGE = "strips_learner_ros"
LAYERS = [
    "model",
    "formats",
    "stream",
    "learning",
    "learner",
    "runtime",
    "simulation",
    "report",
    "ros",
    "cli",
]
ROOMS = [
    "jit",
    "results",
    "command_status",
    "encoding",
    "types",
    "paper",
    "experience",
    "readings",
    "rules",
    "inference",
    "scoring",
    "search",
    "preconditions",
    "steadiness",
    "publishing",
    "retention",
    "checking",
    "fitted_log",
    "refinement",
    "change_tracking",
    "increments",
    "basis",
    "revisions",
    "repair",
    "prediction",
    "acting",
    "exploration",
    "relearn",
    "learner",
]
ROS = {
    "ament_index_python",
    "builtin_interfaces",
    "launch",
    "launch_ros",
    "rcl_interfaces",
    "rclpy",
}


def imports():
    for layer in LAYERS:
        for path in (
            *(ROOT / PACKAGE / layer).rglob("*.py"),
            *(ROOT / PACKAGE).glob(f"{layer}.py"),
        ):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Import):
                    yield from ((layer, module, alias.name) for alias in node.names)
                elif isinstance(node, ast.ImportFrom):
                    relative = "." * node.level + (node.module or "")
                    base = importlib.util.resolve_name(relative, module.rpartition(".")[0])
                    names = [base] if node.module else [f"{base}.{a.name}" for a in node.names]
                    yield from ((layer, module, name) for name in names)


def test_a_layer_imports_only_those_before_it():
    for layer, module, name in imports():
        if name.startswith(PACKAGE) and layer != "ros":
            assert name.split(".")[1] in LAYERS[: LAYERS.index(layer) + 1], f"{module}: {name}"
        assert layer != "ros" or not name.startswith(f"{PACKAGE}.cli"), f"{module}: {name}"


def test_the_rooms_of_learning_are_a_pipeline():
    folder, prefix = ROOT / PACKAGE / "learning", f"{PACKAGE}.learning."
    assert {path.stem for path in folder.iterdir() if path.name[0] != "_"} == set(ROOMS)
    for _, module, name in imports():
        if module.startswith(prefix) and name.startswith(prefix):
            own, used = (ROOMS.index(each.split(".")[2]) for each in (module, name))
            assert used <= own, f"{module}: {name}"


def test_checking_takes_nothing_from_the_search():
    for _, module, name in imports():
        if module.startswith(f"{PACKAGE}.learning.checking"):
            assert not name.startswith(f"{PACKAGE}.learning.search"), f"{module}: {name}"


def test_the_core_imports_nothing_that_opens_files():
    barred = {"io", "os", "pathlib", "shutil", "sqlite3", "tempfile"}
    for layer, module, name in imports():
        if layer == "learning":
            assert name not in barred, f"{module}: {name}"
            assert not name.startswith((f"{PACKAGE}.formats.logs", f"{PACKAGE}.formats.text"))


def test_colcon_installs_every_layer():
    assert set(LAYERS) <= set(re.findall(r"\w+", (ROOT / "CMakeLists.txt").read_text()))


def test_no_modules_import_each_other():
    graph = {}
    for _, module, name in imports():
        graph.setdefault(module, set()).add(name)
    assert set(TopologicalSorter(graph).static_order()) >= graph.keys()


def test_only_the_ros_layer_imports_ros():
    tops = {(layer, name.partition(".")[0]) for layer, _, name in imports()}
    assert {layer for layer, top in tops if top in ROS or top.endswith(("_msgs", "_srvs"))} == {
        "ros"
    }
