"""Predicts whether an attempt applies in a state, and what it changes there.

The state is a `beliefs.Belief`: one that the caller gives, or the present one, which `tracking`
estimates. `question` reads what is asked, `deriving` finds the objects that a command does not
name, `applicability` weighs the preconditions, and `effects` makes a prediction of all that.
"""
