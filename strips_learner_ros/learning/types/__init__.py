"""Discovers the types of objects where the vocabulary gives none.

`state_samples` estimates some states, `offers` finds the objects that each operator would accept in
them, `type_tree` compares those with the objects that it worked with, and `typed_domain` names the
resulting types and writes them into the domain.
"""
