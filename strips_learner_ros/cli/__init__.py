"""Implements the `strips-learner` command.

`arguments.py` declares the verbs. Each has a module of its name with a function `run`, except that
those which need ROS share `ros_verbs.py`. That module is imported only once the flags are parsed.
"""
