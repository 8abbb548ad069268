"""Find the objects that commands do not name, and the rules that each command follows."""
