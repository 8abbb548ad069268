"""The ROS 2 nodes. No other layer imports rclpy."""
