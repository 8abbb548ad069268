"""The table of readings, and what an unlisted fluent means."""
