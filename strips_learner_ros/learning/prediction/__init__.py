"""What is believed of a state, whether an attempt applies there, and what it changes."""
