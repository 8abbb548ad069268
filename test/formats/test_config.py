from dataclasses import asdict

import pytest
from support.files import ROOT, SAVINGS

from strips_learner_ros import InputError
from strips_learner_ros.formats.config import read_parameters
from strips_learner_ros.model.node_settings import NodeSettings
from strips_learner_ros.model.settings import Settings

DEFAULTS = asdict(Settings()) | asdict(NodeSettings())


@pytest.mark.parametrize("saving", [*SAVINGS, "tabs"])
def test_the_shipped_file_has_every_default_however_it_is_saved(tmp_path, saving):
    text = "# für Zoë\n" + (ROOT / "config" / "learner.yaml").read_text()
    data = text.replace("  ", "\t").encode() if saving == "tabs" else SAVINGS[saving](text)
    (tmp_path / "c").write_bytes(data)
    assert read_parameters(tmp_path / "c") == DEFAULTS


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_path_keeps_its_accents(tmp_path, saving):
    text = "/**:\n  ros__parameters:\n    journal: /home/zoë/küche.db\n"
    (tmp_path / "c").write_bytes(SAVINGS[saving](text))
    assert read_parameters(tmp_path / "c") == {"journal": "/home/zoë/küche.db"}


def test_only_the_learners_sections_count(tmp_path):
    (tmp_path / "c").write_text(
        "robot: {strips_learner: {ros__parameters: {k: 2}}}\ncamera: {ros__parameters: {k: 9}}"
    )
    assert read_parameters(tmp_path / "c") == {"k": 2}


@pytest.mark.parametrize(
    ("text", "error"),
    [("a:\n  b: [1\n", ":3: expected"), ("k: 2", ":1: expected 'strips_learner:'")],
)
def test_errors_name_the_line(tmp_path, text, error):
    (tmp_path / "c").write_text(text)
    with pytest.raises(InputError, match=f"/c{error}"):
        read_parameters(tmp_path / "c")
