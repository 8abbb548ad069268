"""The warm-up, and the first run of a program."""

import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.cafe import CAFE
from support.worlds import fed, run

from strips_learner_ros import Attempt, learning
from strips_learner_ros.formats.logs.traces import format_trace
from strips_learner_ros.learning.jit.kernels import IS_TESTED_NUMBA, KERNELS
from strips_learner_ros.runtime.kernel_cache import count_usable_cores
from strips_learner_ros.runtime.warm_up import warm_up

CAPTURED = {"capture_output": True, "text": True, "timeout": 300}


def find_kernels_amiss():
    """Returns the kernels that the warm-up misses, or that are called with a second signature."""
    from strips_learner_ros.learning.jit import numba_internals

    for module in pkgutil.walk_packages(learning.__path__, f"{learning.__name__}."):
        importlib.import_module(module.name)
    with np.errstate(all="ignore"):
        warmed = numba_internals.record_signatures(warm_up, KERNELS.values())
    for events in (
        run(CAFE, 200, noise=0.05),
        run(steps=60, noise=0.02, frames=4, stamps="end", lag=1),
    ):
        learner = fed(events, None)
        learner.relearn()
        last = next(each for each in reversed(events) if isinstance(each, Attempt))
        for classifiers in (False, True):
            learner.predict(last.name, last.arguments, classifiers=classifiers)
        learner.suggest()
    return [
        name
        for name, kernel in KERNELS.items()
        if kernel not in warmed or len(warmed[kernel] | set(kernel.signatures)) > 1
    ]


@pytest.mark.skipif(not IS_TESTED_NUMBA, reason="needs a numba whose internals we know")
def test_the_warm_up_covers_every_kernel_and_each_is_compiled_once():
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    fresh = subprocess.run([sys.executable, __file__], env=environment, **CAPTURED)
    assert (fresh.returncode, fresh.stdout) == (0, "[]\n"), fresh.stderr


@pytest.mark.skipif(count_usable_cores() == 1, reason="needs several cores, and a cache")
def test_a_first_run_says_that_it_compiles_and_leaves_no_kernel_for_later(tmp_path):
    warm_up()
    package = Path(learning.__file__).parents[1]
    copy = Path(shutil.copytree(package, tmp_path / package.name))
    needed, unneeded = "blame.blame_failures", "grounding.look_up_chances"
    for path in [*copy.rglob(f"{needed}_*"), *copy.rglob(f"{unneeded}_*")]:
        path.unlink()
    (tmp_path / "a.trace").write_text(format_trace(run(steps=100), closed_world=False))
    command = [sys.executable, "-m", package.name, "learn", "a.trace"]
    first, second = (
        subprocess.run(command, cwd=tmp_path, check=True, **CAPTURED) for _ in range(2)
    )
    assert [each.stderr.count("compiling") for each in (first, second)] == [1, 0]
    assert first.stdout == second.stdout
    assert list(copy.rglob(f"{unneeded}_*.nbc"))


ON_A_LATER_NUMBA = """
import sys
import numba, numba.core.codegen, numpy
numba.__version__ = "0.999.0"
vars(numba.core.codegen).pop("JITCodeLibrary", None)  # numba_internals.py imports this
import strips_learner_ros.cli.main, strips_learner_ros.runtime.live
from strips_learner_ros.learning.encoding.readings import look_up_values
from strips_learner_ros.model.steps import Reading
from strips_learner_ros.runtime.kernel_cache import count_usable_cores
print(look_up_values(Reading(numpy.array([4, 9]), False), numpy.array([4, 8, 12])))
print(count_usable_cores(), [name for name in sys.modules if name.endswith("numba_internals")])
"""


def test_a_later_numba_without_the_internals_still_imports_and_runs_kernels(tmp_path):
    environment = {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", ON_A_LATER_NUMBA]
    later = subprocess.run(command, env=os.environ | environment, **CAPTURED)
    assert (later.returncode, later.stdout) == (0, "[0 1 2]\n1 []\n"), later.stderr


if __name__ == "__main__":
    print(find_kernels_amiss())


def test_a_cached_kernel_follows_an_upgrade_of_the_files_that_it_draws_on(tmp_path):
    imports = "from strips_learner_ros.learning.jit.kernels import inlined, kernel\n"
    (tmp_path / "caller.py").write_text(
        f"{imports}from helper import Pair, scale\n"
        "@kernel\ndef call(pair):\n    return scale(pair.a)\n"
        "print(call(Pair(2, 3)))\n"
    )
    for name, factor in ("Old", 10), ("New", 100):
        (tmp_path / "helper.py").write_text(
            f"{imports}from typing import NamedTuple\n"
            f"class {name}(NamedTuple):\n    a: int\n    b: int\nPair = {name}\n"
            f"@inlined\ndef scale(a):\n    return {factor} * a\n"
        )
        path = os.pathsep.join([str(tmp_path), *sys.path])
        command = [sys.executable, "-c", "import caller"]
        done = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, **CAPTURED)
        assert done.stdout.split() == [str(2 * factor)], done.stderr
