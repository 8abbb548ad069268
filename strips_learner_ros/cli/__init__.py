"""The `strips-learner` command. A verb imports its heavy modules only when it runs."""
