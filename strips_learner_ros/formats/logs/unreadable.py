"""Says what a file is that cannot be read as a log, and what to do about it."""

from __future__ import annotations

import re
from pathlib import Path

from ..text import decode, read_beginning
from .detect import detect_binary_format

_AS_JSON = "write its states and actions as JSON Lines (see docs/formats.md)"
_UNPACK = "unpack it first"
# Pairs of a pattern for the file's beginning and a description. The first match counts.
_BY_BYTES = (
    (rb"#ROSBAG V", f"a ROS 1 bag; read it with the rosbags library, and {_AS_JSON}"),
    (rb"PK\x03\x04.{26}(\[Content_Types|_rels|docProps|xl/|mimetype)|\xd0\xcf\x11\xe0",
     f"a spreadsheet or document; {_AS_JSON}"),
    (rb"PK\x03\x04", f"a zip archive; {_UNPACK}"),
    (rb".{257}ustar", f"a tar archive; {_UNPACK}"),
    (rb"BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\x04\x22\x4d\x18",
     f"a file compressed with something other than gzip; {_UNPACK}"),
    (rb"PAR1|\x89HDF|\x93NUMPY|\x80[\x02-\x05]",
     f"a Parquet, HDF5, NumPy or pickle file; {_AS_JSON}"),
)  # fmt: skip
_BY_TEXT = (
    (r"\s*\Z", "nothing"),
    (r"(?s).*[\0-\x08]", "binary data of an unknown kind"),
    (r"(?s).*\(\s*define\b", "a PDDL file; a domain goes after --vocabulary"),
    (r"\s*rosbag2_bagfile_information", "a bag's metadata; give the folder that it is in"),
    (
        r"(?:[ \t]*(?:;.*)?\n)*[ \t]*(?:[\d.]+ *: *)?\([^():]+\)[ \t]*(?:[\[;\n]|\Z)",
        "a plan, which has no states; log the state before and after each action as well",
    ),
    (r"\s*(?:#.*\n)*(?:---|(?:- )?[\w/*]+:\s)", f"YAML; {_AS_JSON}, or record a bag"),
    (r"\s*<", f"XML or HTML; {_AS_JSON}"),
    (r"(?:.*\n){0,3}?[^,;\t\n]*([,;\t]).*\n.*\1", f"a table (CSV); {_AS_JSON}"),
)


def is_pddl_file(path: Path) -> bool:
    """Returns whether the file is a domain or a problem, as often lies beside the logs."""
    sample, _ = read_beginning(path)
    return not detect_binary_format(sample) and "(define" in decode(sample).lower()


def describe_file(path: Path) -> str:
    """Returns words that complete "found ...", such as "a zip archive; unpack it first"."""
    sample, is_gzipped = read_beginning(path)
    if is_gzipped and detect_binary_format(sample):
        return f"a bag or journal packed with gzip; {_UNPACK}, with gunzip"
    found = (name for magic, name in _BY_BYTES if re.match(magic, sample, re.S))
    return next(found, "") or describe_text(decode(sample))


def describe_text(text: str) -> str:
    """Returns the same as `describe_file`, for a text that is already decoded."""
    found = (name for pattern, name in _BY_TEXT if re.match(pattern, text[:4096], re.I))
    return next(found, f"other text; {_AS_JSON}")
