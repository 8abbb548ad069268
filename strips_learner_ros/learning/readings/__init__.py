"""Lays the steps out as a table of readings, and decides what an unlisted fluent means."""
