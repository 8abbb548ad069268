"""Suggests the attempts that would teach the learner the most.

Three strategies score attempts: `first_success` for an action that has hardly ever worked,
`precondition_tests` for one that has, and `probing` for commands that do not name all the objects
that they act on. Their scores share one unit, in which settling whether one doubtful precondition
is needed is worth 1. `guide` gathers what they depend on, and returns the best of them all.
"""
