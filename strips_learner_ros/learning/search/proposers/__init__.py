"""The proposers that the search loop asks. Each has a file, and a line here."""

from ..proposal import Proposer
from .beyond_strips import propose_quantifiers_and_luck
from .brief_effects import propose_brief_effects
from .conditions import propose_conditions
from .hidden_effects import propose_hidden_effects
from .invariants import propose_invariants
from .merged_rules import propose_merged_rules
from .moved_effects import propose_moved_effects
from .sensor import propose_exact_sensor, propose_sensor_error
from .sketch import propose_first_rules, propose_rules_that_always_work
from .terms import propose_derived_terms

# The plainer explanation comes first, so that a richer one has only the rest to explain.
PROPOSERS: tuple[Proposer, ...] = (
    propose_first_rules,
    propose_invariants,
    propose_rules_that_always_work,
    propose_derived_terms,
    propose_sensor_error,
    propose_hidden_effects,
    propose_conditions,
    propose_brief_effects,
    propose_moved_effects,
    propose_exact_sensor,
    propose_quantifiers_and_luck,
    propose_merged_rules,
)
