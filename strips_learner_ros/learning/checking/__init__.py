"""Tells whether a domain fits the readings, in figures and in words.

`replay` runs the domain over the `believed_states`. `tally` counts the result, `edits` finds what
would mend it, and `misfits`, `causes` and `notes` put it into words for the `verdict`.
"""
