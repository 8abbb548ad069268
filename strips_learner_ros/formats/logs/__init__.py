"""Reads and writes a robot's logs: traces, JSON Lines, ROS 2 bags and journals.

`recordings.py` is the entry point, and `detect.py` holds the table of formats.
"""
