"""The score of one command's rules, while the beliefs about the states are held fixed."""
