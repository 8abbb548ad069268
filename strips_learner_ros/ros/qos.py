"""The quality of service of the node's topics."""

from __future__ import annotations

from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy

from ..model.node_settings import NodeSettings
from .fast_dds import describe_sample_limit

# A subscriber that comes late still gets the last message.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def make_stream_qos(settings: NodeSettings | None = None) -> QoSProfile:
    """Returns the profile for states and actions, by these settings or else the default ones."""
    settings = settings or NodeSettings()
    return QoSProfile(
        depth=settings.qos_depth,
        reliability=ReliabilityPolicy[settings.qos_reliability.upper()],
        durability=DurabilityPolicy[settings.qos_durability.upper()],
    )


def advise_on_depth(depth: int) -> str:
    """Returns a warning if the depth was raised above its default to no effect, and else ""."""
    return describe_sample_limit() if depth > NodeSettings().qos_depth else ""


def advise_on_loss() -> str:
    """Returns what to do about lost messages."""
    advice = "publish reliably with a deep queue, publish fewer states, or raise qos_depth"
    return f"{advice} ({limit})" if (limit := describe_sample_limit()) else advice


def advise_on_mismatch(topic: str, policy: int) -> str:
    """Returns a warning that names the parameter to change, for a policy that does not match."""
    remedy = {
        int(QoSPolicyKind.RELIABILITY): "set the parameter qos_reliability to best_effort",
        int(QoSPolicyKind.DURABILITY): "set the parameter qos_durability to volatile",
    }.get(int(policy), "check the parameters qos_reliability and qos_durability")
    return f"a publisher on {topic} has a QoS that cannot match, so nothing arrives: {remedy}"
