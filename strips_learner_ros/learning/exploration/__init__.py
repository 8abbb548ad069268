"""Suggests the attempts that would teach the learner the most.

Three strategies score attempts: `first_success` for an action that has hardly ever worked,
`precondition_tests` for one that has, and `probing` for what lies outside the known rules. Their
scores share one unit, in which settling whether one doubtful precondition is needed is worth 1.
`lookahead` finds a state a few steps away in which they are higher, and `navigation` leads there.
`trials` follows up how attempts went, and `guard` leaves out those that may make a hazard true.
`guide` gathers what they all depend on, and returns the best suggestions.
"""
