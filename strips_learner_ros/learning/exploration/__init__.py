"""Which attempts would teach the most."""
