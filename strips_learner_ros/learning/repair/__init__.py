"""Checks and repairs a domain that a person wrote.

`edit_search` holds the loop, and `review` words its result. `vocabularies`, `commands` and
`translation` turn the operators into the smoother's rules. `candidates` lists the possible edits,
`likely_edits` weighs them by the readings, and `parameter_types` finds those of
types. `unstated` finds what the log leaves open.
`written_model` lets a node publish the result.
"""
