"""The tutorial's commands give the output that it shows."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from support.files import ROOT

pytest.importorskip("unified_planning")
pytest.importorskip("up_fast_downward")

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text()


def run_shell(commands, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with subprocess.Popen(
        ["bash", "-ec", f"exec 2>&1\n{commands}"],
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            shell.wait(300)
        finally:
            with suppress(ProcessLookupError):  # a failed step may have left its node running
                os.killpg(shell.pid, signal.SIGKILL)
        output = shell.stdout.read()
    assert shell.returncode == 0, output
    return output


def test_each_step_prints_what_the_tutorial_shows(tmp_path):
    for name, text in re.findall(r"Save this as `(.*?)`:\n\n```\w+\n(.*?)```", TUTORIAL, re.S):
        (tmp_path / name).write_text(text)
    steps = re.findall(r"```sh\n(.*?)```\n\n```text\n(.*?)```", TUTORIAL, re.S)
    assert len(steps) == TUTORIAL.count("```sh")
    for commands, shown in steps:
        printed = run_shell(commands, tmp_path)
        # The live run's count of attempts depends on when messages arrive.
        assert re.sub(r"after \d+", "", printed).split() == re.sub(r"after \d+", "", shown).split()


def test_the_readme_shows_the_tutorials_output():
    readme = (ROOT / "README.md").read_text()
    for shown in re.findall(r"```(?:pddl|text)\n(.*?)```", readme, re.S)[:2]:
        assert " ".join(shown.split()) in " ".join(TUTORIAL.split())
