"""Choose the preconditions to publish, and bar the rules that a planner should not trust."""
