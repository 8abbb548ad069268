import pytest


@pytest.fixture
def peer(tmp_path):
    from support.ros import Peer

    node = Peer(tmp_path)
    yield node
    node.close()


def pytest_ignore_collect():
    try:
        import rclpy  # noqa: F401

        import strips_learner_ros.msg  # noqa: F401
    except ImportError:
        return True  # installed for offline use
    return None
