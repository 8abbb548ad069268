"""What is held of the past: the window, transitions and classifiers."""
