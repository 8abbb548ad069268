"""Reads and writes PDDL domains and problems.

Reading goes from `syntax` through `vocabulary` and `formulas` to `domain` and `problem`. Writing
starts in `writer`.
"""
