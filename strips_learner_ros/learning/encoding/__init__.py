"""Names to keys, an action's bits, and readings."""
