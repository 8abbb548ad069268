"""What keeps a learner alive: relearns in the background, checkpoints, health."""
