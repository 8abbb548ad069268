"""Puts states and actions in order and pairs them, and keeps the journal of them.

`sequencer.py` is the entry point for an event, and `feeding.py` for a recording.
"""
