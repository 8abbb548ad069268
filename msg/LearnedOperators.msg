# The learned domain with its evidence, sent after every relearn.

std_msgs/Header header
uint64 version  # goes up whenever the PDDL changes
LearnedOperator[] operators
