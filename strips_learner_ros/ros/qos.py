"""Quality of service."""

from __future__ import annotations

from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy

from ..model.node_settings import NodeSettings

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def stream_qos(settings: NodeSettings | None = None) -> QoSProfile:
    settings = settings or NodeSettings()
    return QoSProfile(
        depth=settings.qos_depth,
        reliability=ReliabilityPolicy[settings.qos_reliability.upper()],
        durability=DurabilityPolicy[settings.qos_durability.upper()],
    )


def mismatch_advice(topic: str, policy: int) -> str:
    remedy = {
        int(QoSPolicyKind.RELIABILITY): "set the parameter qos_reliability to best_effort",
        int(QoSPolicyKind.DURABILITY): "set the parameter qos_durability to volatile",
    }.get(int(policy), "check the parameters qos_reliability and qos_durability")
    return f"a publisher on {topic} has a QoS that cannot match, so nothing arrives: {remedy}"
