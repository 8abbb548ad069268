"""The manual agrees with the product."""

import re
from dataclasses import fields

import pytest
from support.files import ROOT

from strips_learner_ros import Learner
from strips_learner_ros.model.babbling import BabblerSettings, Babbling, ReplaySettings
from strips_learner_ros.model.node_settings import NodeSettings
from strips_learner_ros.model.settings import Settings

DOCS = ROOT / "docs"


def snippet(page, language):
    return re.search(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.S)[1]


def test_the_reference_names_every_setting():
    kinds = (Settings, NodeSettings, Babbling, BabblerSettings, ReplaySettings)
    named = set(re.findall(r"`(\w+)`", (DOCS / "reference.md").read_text()))
    assert {each.name for kind in kinds for each in fields(kind)} <= named


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"]\(([^):#]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_python_example(capsys):
    exec(snippet("planning.md", "python"), {})
    assert "('(lit attic)',)" in capsys.readouterr().out


@pytest.mark.parametrize("language", ["lisp", "json"])
def test_the_example_files_hold_a_transition(tmp_path, language):
    (tmp_path / "example").write_text(snippet("formats.md", language))
    learner = Learner()
    learner.read(tmp_path / "example")
    assert learner.counts().transitions == 1
