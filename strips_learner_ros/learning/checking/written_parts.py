"""Judges the parts of a written domain that are no plain facts: numeric effects and axioms.

It also names the parts that the log cannot judge at all.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...formats.pddl.writer import NOT_LEARNED
from ...model.arithmetic import assign, list_functions
from ...model.events import Outcome
from ...model.fluents import Atom, format_atom
from ...model.formulas import BUILT_IN, find_numeric
from ...model.operators import Domain, Literal
from ..inference.smoother import Smoother
from ..readings.table import Table
from .believed_states import BelievedState, StateMaker, is_beyond_doubt, walk_states
from .replay import ReplayedAttempt
from .tolerance import LEAST
from .wording import Wording, join_words, name_place
from .written_states import WrittenState, select_computable

_TOLERANCE = 0.25  # of the expected change: by so much a measured number may be off
_OFTEN = 0.25  # the share of wrong numbers from which an effect is blamed, and not the sensor
_METRICS = {"total-cost", "total-time"}  # which a planner keeps, and no robot reports


def report_wrong_numbers(replay: Iterable[tuple[BelievedState, ReplayedAttempt]]) -> Iterator[str]:
    """Yields a sentence for each function that an operator changes otherwise than it says."""
    checked, wrong = Counter[tuple[str, str]](), defaultdict[tuple[str, str], list[str]](list)
    for state, attempt in replay:
        operator, has_failed = attempt.operator, state.action.outcome == Outcome.FAILED
        if not (operator and attempt.applicable) or attempt.failed or has_failed:
            continue
        assert isinstance(state, WrittenState)
        before, after = state.numbers, state.get_numbers(state.frame)
        for function, expected in _predict_numbers(state, attempt).items():
            if expected is not None and function in after:
                key, read = (operator.signature.name, function[0]), after[function]
                checked[key] += 1
                change = abs(expected - before.get(function, 0.0))
                if abs(read - expected) > _TOLERANCE * change + 1e-9:
                    wrong[key].append(
                        f"at {name_place(state.place)}, `{format_atom(function)}` should have "
                        f"become {expected:g}, and was {read:g}"
                    )
    for (action, name), examples in wrong.items():
        if len(examples) >= max(LEAST, _OFTEN * checked[action, name]):
            yield (
                f"`{action}` changes the number `{name}` otherwise than it says, {len(examples):,} "
                f"of {checked[action, name]:,} times: {examples[0]}"
            )


def _predict_numbers(state: WrittenState, attempt: ReplayedAttempt) -> dict[Atom, float | None]:
    """Returns the new value of each function that the attempt sets. Several changes add up."""
    assert attempt.operator
    values: dict[Atom, float | None] = {}
    for effect in attempt.operator.assignments:
        sure = state.instantiate(effect, attempt.binding)
        for atom in state.instantiate(effect, attempt.binding, lenient=True):
            function, value = assign(atom, state.numbers)
            old = state.numbers.get(function, 0.0)
            earlier = values.get(function, old)
            is_known = atom in sure and value is not None and earlier is not None
            values[function] = (value or 0.0) + (earlier or 0.0) - old if is_known else None
    return values


def report_wrong_axioms(
    smoother: Smoother, make_state: StateMaker, axioms: Sequence[Literal], say: Wording
) -> Iterator[str]:
    """Yields a sentence for each derived predicate that the states list otherwise than its rule."""
    listed = smoother.table.predicates
    names = {each.atom[0] for each in select_computable(axioms, listed)}.intersection(listed)
    wrong = defaultdict[str, list[str]](list)
    # The beliefs about a derived fluent follow no rule, so its readings are compared, and may be as
    # wrong as those of the other predicates.
    others = smoother.rates.wrong[~np.isin(listed, [*names])]
    errors = np.median(others, axis=0).tolist() if len(others) else [0.0, 0.0]
    expected_wrong = dict.fromkeys(names, 0.0)
    for state, _ in walk_states(smoother, make_state) if names else ():
        assert isinstance(state, WrittenState)
        for atom in (each for each in state.atoms if each[0] in names):
            read = state.get_reading(atom) if smoother.table.frames[state.frame].action else None
            if read is not None and is_beyond_doubt(derived := state.get_shown_chance(atom)):
                expected_wrong[atom[0]] += errors[derived > 0.5]
                if read != (derived > 0.5):
                    fluent = say.name_fluent(atom, read)
                    wrong[atom[0]].append(f"before {name_place(state.place)}, {fluent} was read")
    for name, examples in sorted(wrong.items()):
        if len(examples) >= LEAST + 2 * expected_wrong[name] + LEAST * expected_wrong[name] ** 0.5:
            yield (
                f"the rule of the derived predicate {say.name_predicate(name)} contradicts "
                f"{len(examples):,} of its readings: {examples[0]}"
            )


def describe_unjudged(domain: Domain, table: Table) -> str:
    """Returns what the log cannot judge of the domain and why, or "" if it can judge all."""
    operators = domain.operators.values()
    literals = [
        *domain.axioms,
        *(e for each in operators for e in (*each.literals, *each.assignments)),
    ]
    computed = {each.atom[0] for each in select_computable(domain.axioms, table.predicates)}
    used = {name for each in literals for name in each.predicates}
    unshown = sorted(used - {*table.predicates, *BUILT_IN, *computed, NOT_LEARNED})
    readings = (frame.reading.numbers for frame in table.frames if frame.reading)
    given = {function[0] for numbers in readings if numbers for function in numbers}
    functions = {name for each in find_numeric(literals) for name in list_functions(each.atom)}
    untried = (each for each in operators if each.command_key not in table.attempts)
    parts = {
        "no state shows {}": [domain.vocabulary.predicates[name].name for name in unshown],
        "no state gives the number {}": sorted(functions - given - _METRICS),
        "the rule of {} cannot be computed": sorted(domain.derived - computed),
        "the log never tries {}": [each.signature.name for each in untried],
        "each {} was skipped": domain.skipped,
    }
    return "; ".join(
        text.format(join_words(f"`{name}`" for name in names))
        for text, names in parts.items()
        if names
    )
