"""Read and write the logs of a robot: traces, JSON Lines, rosbags and journals."""
