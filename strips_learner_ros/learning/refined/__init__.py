"""The refinement: pool readings over time, infer successes, fit, and choose for a planner."""
