"""The stages of learning, and the Learner that joins them."""
