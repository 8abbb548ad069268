"""The readings as one table, what their absence means, and how noisy they are."""
