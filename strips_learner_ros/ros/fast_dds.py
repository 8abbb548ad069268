"""Makes the depth of a queue hold on Fast DDS.

Fast DDS keeps at most `max_samples` messages for a subscription or a publisher, whatever the depth
in its QoS. Only an XML profile can lift that limit, and a process loads just one by name. So ours
is used only where the user has none.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rclpy.utilities import get_rmw_implementation_identifier

from ..formats.text import read_text
from ..model.errors import InputError

MAX_SAMPLES = 5000  # unless a profile says otherwise
# Fast DDS 3, from Kilted on, has the first of each pair of names, and earlier versions the second.
_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_IN_WORKING_FOLDER = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
# Zero is no limit, which leaves the depth alone to bound a queue.
_LIMITS = """<topic><resourceLimitsQos>
  <max_samples>0</max_samples>
  <max_instances>0</max_instances>
  <max_samples_per_instance>0</max_samples_per_instance>
</resourceLimitsQos></topic>"""
_PROFILE = f"""<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<data_reader profile_name="deep_reader" is_default_profile="true">{_LIMITS}</data_reader>
<data_writer profile_name="deep_writer" is_default_profile="true">{_LIMITS}</data_writer>
</profiles>
"""


@contextmanager
def lift_sample_limit() -> Iterator[None]:
    """Lifts the limit if the process makes its first node in the block, and has no profile yet."""
    if not _is_in_use() or _list_profiles():
        yield
        return
    with tempfile.NamedTemporaryFile("w", prefix="strips-learner-", suffix=".xml") as profile:
        profile.write(_PROFILE)
        profile.flush()
        os.environ[variable := _choose_variable()] = profile.name
        try:
            yield
        finally:
            del os.environ[variable]


def describe_sample_limit() -> str:
    """Returns advice if the user's own profile leaves the limit in force, and else ""."""
    profiles = _list_profiles()
    if not (_is_in_use() and profiles) or any(map(_sets_limit, profiles)):
        return ""
    return (
        f"Fast DDS keeps at most {MAX_SAMPLES:,} messages of a topic, whatever qos_depth is, until "
        f"you set max_samples for the data_reader in your profile {profiles[0]}"
    )


def _is_in_use() -> bool:
    return "fastrtps" in get_rmw_implementation_identifier()


def _choose_variable() -> str:
    """Returns the name that the loaded version reads. Version 3 takes the old one, but warns."""
    new, old = _VARIABLES
    with suppress(OSError):
        return new if b"/libfastdds.so" in Path("/proc/self/maps").read_bytes() else old
    return old


def _list_profiles() -> list[Path]:
    """Returns the files from which some version of Fast DDS would load its profiles."""
    named = [Path(value) for name in _VARIABLES if (value := os.environ.get(name))]
    if os.environ.get("SKIP_DEFAULT_XML_FILE", "").startswith("1"):
        return named
    return named + [path for path in map(Path, _IN_WORKING_FOLDER) if path.is_file()]


def _sets_limit(profile: Path) -> bool:
    with suppress(InputError):  # Fast DDS reports a profile that cannot be read
        return "<max_samples>" in read_text(profile)
    return False
