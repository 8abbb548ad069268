"""Implements the method `paper`, which learns each action from single transitions.

The source is Mourão, Zettlemoyer, Petrick and Steedman, "Learning STRIPS Operators from Noisy and
Incomplete Observations" (UAI 2012). Section and figure numbers in this folder refer to it. The
stages are `perceptrons` (section 4), `extraction` (section 5) and `combination` (section 6).
`reliability` adds two steps of our own against noise.
"""
