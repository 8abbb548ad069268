"""Pass rates, for tests that a sound learner fails on some random logs."""

import inspect
import os
import traceback
from functools import wraps

import pytest

# `make test-seeds FIRST_SEED=100` tries another range, to tell bad luck from a regression.
FIRST_SEED = int(os.environ.get("FIRST_SEED", "0"))


def passes(required, *, of):
    """Makes a test that takes a `seed` pass on at least `required` out of `of` successive seeds.

    The test becomes two cases. The one marked `seeds` demands the whole rate. The one in the
    default run ends at the first seed that passes, so it usually costs a single run. Both fail as
    soon as so many seeds have failed that the rate is out of reach.

    Measure a test's rate on some dozens of seeds, and choose a bar that this rate would miss on
    less than one range of seeds in a hundred.
    """
    cases = [
        pytest.param(1, id="once"),
        pytest.param(required, id=f"{required}-of-{of}", marks=pytest.mark.seeds),
    ]

    def decorate(test):
        @wraps(test)
        def run_over_seeds(needed, **arguments):
            passed, failures = 0, []
            for seed in range(FIRST_SEED, FIRST_SEED + of):
                if failure := _run_once(test, seed=seed, **arguments):
                    failures.append(f"seed {seed}, {failure}")
                else:
                    passed += 1
                if passed == needed:
                    return
                if len(failures) > of - required:
                    break
            summary = f"{required} of {of} seeds must pass, but {len(failures)} failed:"
            pytest.fail("\n\n".join([summary, *failures]), pytrace=False)

        # pytest reads the signature to know which parameters and fixtures to pass.
        signature = inspect.signature(test)
        run_over_seeds.__signature__ = signature.replace(
            parameters=[
                each.replace(name="needed") if each.name == "seed" else each
                for each in signature.parameters.values()
            ]
        )
        return pytest.mark.parametrize("needed", cases)(run_over_seeds)

    return decorate


def _run_once(test, **arguments):
    """Returns where and why the test failed, or None if it passed.

    Only what the test's own lines raise can be bad luck, such as a failed assertion or a missing
    operator. An error from inside the learner is raised, whichever seed causes it.
    """
    try:
        test(**arguments)
    except Exception as error:
        _, in_test, *deeper = traceback.extract_tb(error.__traceback__)
        if any(frame.filename != in_test.filename for frame in deeper):
            raise
        return f"line {in_test.lineno}: {in_test.line}\n{type(error).__name__}: {error}"
    return None
