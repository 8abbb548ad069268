"""Ordering and pairing of states and actions, and the journal that keeps them."""
