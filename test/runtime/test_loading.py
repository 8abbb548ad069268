"""Kernels that come from the cache."""

import os
import subprocess
import sys

import pytest

from strips_learner_ros.learning.jit.kernels import IS_TESTED_NUMBA

IMPORTS = "import numpy as np\nfrom strips_learner_ros.learning.jit.kernels import kernel\n"
CALLEE = f"{IMPORTS}@kernel\ndef make(n):\n    return np.ones(n)\n"
CALLER = f"{IMPORTS}from callee import make\n@kernel\ndef count(n):\n    return len(make(n))\n"


@pytest.fixture
def python(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE)
    (tmp_path / "caller.py").write_text(CALLER)

    def call(program):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
        done = subprocess.run(
            [sys.executable, "-c", program], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    assert call("from callee import make; print(make(2))") == "[1. 1.]"
    return call


def test_a_new_kernel_can_call_a_cached_one(python):
    program = "from caller import *; print(count(3), len(make.stats.cache_misses), make(1))"
    assert python(program) == python(program) == "3 0 [1.]"


@pytest.mark.skipif(not IS_TESTED_NUMBA, reason="needs a numba whose internals we know")
def test_a_cached_kernel_runs_and_raises_without_the_compiler(python):
    program = """
import sys, callee
try:
    callee.make(-len(callee.make(1)))
except ValueError as error:
    print(error, "numba.np.arrayobj" in sys.modules)
"""
    assert python(program) == "negative dimensions not allowed False"
