"""Files: PDDL, traces and bags."""
