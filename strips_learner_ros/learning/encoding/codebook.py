"""Checks states and attempts against the vocabulary, and encodes them.

A state becomes a `Reading`: a sorted array of codes, each a fluent's key (see keys.py) plus its
value. An attempt becomes a `GroundAction`. Without a given vocabulary, one grows from the names
that are met.
"""

from __future__ import annotations

import logging
from collections import ChainMap, Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import replace

import numpy as np

from ...model import limits
from ...model.arithmetic import parse_value
from ...model.errors import InputError, quoted, unknown_name
from ...model.events import Attempt, Outcome, ReceivedState, ScannedState, State, TypedState
from ...model.fluents import (
    Atom,
    check_name,
    format_atom,
    is_numeric,
    normalise_atom,
    normalise_object,
    parse_action,
    parse_atom,
    unescape_object,
)
from ...model.steps import TRUE, UNKNOWN, VALUE_BITS, GroundAction, Integers, Reading
from ...model.vocabulary import Vocabulary
from .discovery import check_size, check_use, discover_names
from .keys import compute_key
from .plan_steps import convert_step_by_name, parse_command_name
from .readings import has_repeated_key
from .rival_states import RivalStates
from .scanner import Scanner
from .schema import Schema

_CACHE_SIZE = 2 * limits.MAX_FLUENTS_PER_STATE
_NAMES_COUNTED = 20  # further unknown predicates share one count
_OUTCOMES = tuple(Outcome)
_log = logging.getLogger(__name__)


class Codebook:
    """The vocabulary, and the table between the fluents seen so far and their keys.

    A rejected event changes neither, and nor does the state that a question gives.
    """

    def __init__(self, vocabulary: Vocabulary | None, domain_name: str) -> None:
        self.discovering = vocabulary is None
        self.vocabulary = vocabulary or Vocabulary(_check_domain_name(domain_name))
        self.atoms: dict[int, Atom] = {}  # by key, the fluents seen lately or still in use
        # By normalised name, the objects seen lately as they were typed.
        self.spellings: dict[str, str] = {}
        self.declared_types: dict[str, set[str]] = {}  # by object, those that traces have given it
        # The commands that are taken though the vocabulary lacks them. None stands for any.
        self.further_commands: Set[str] | None = frozenset()
        self._contradictions = 0  # states that listed a fluent as both true and false
        self._skipped = Counter[str]()  # by unknown predicate, the states that had it
        self._rivals = RivalStates()
        self._keys: dict[str, int] = {}  # by a fluent's text as it was typed
        self._scanner = Scanner(self._keys)
        self._in_use = 0  # how many names `keep_only` last had to keep
        _check_bits(self.vocabulary)

    def scan(self, text: str) -> Integers | None:
        """Returns the codes of a trace's state, or None if it must be parsed the slow way."""
        return self._scanner.scan(text)

    @property
    def is_full(self) -> bool:
        """Tells whether so many names have piled up that `keep_only` should be called."""
        names = max(len(self._keys), len(self.atoms), len(self.spellings))
        return names > _CACHE_SIZE + 2 * self._in_use

    def keep_only(self, keys: Integers, objects: Set[str]) -> None:
        """Forgets all fluents and objects but these and the newest.

        The newest stay because a reader may have scanned them and not yet added their state.
        """
        newest = [*self.atoms][-(_CACHE_SIZE // 4 + 1) :]
        self.atoms = {k: self.atoms[k] for k in (*keys.tolist(), *newest) if k in self.atoms}
        named = {name for atom in self.atoms.values() for name in atom[1:]}.union(objects)
        self.spellings = {name: typed for name, typed in self.spellings.items() if name in named}
        self.declared_types = {n: own for n, own in self.declared_types.items() if n in named}
        self._keys, self._in_use = {}, max(len(self.atoms), len(self.spellings))
        self._scanner = Scanner(self._keys)

    def encode_state(self, state: State) -> Reading:
        """Returns the state's reading, and remembers its new fluents. Raises `InputError`."""
        reading = self._encode_reading(state, None)
        for name, kind in state.types if isinstance(state, TypedState) else ():
            if kind.lower() in self.vocabulary.parents:
                self.declared_types.setdefault(normalise_object(name), set()).add(kind.lower())
        self._rivals.note(state.source, reading, self.atoms)
        return reading

    def encode_question(self, state: State) -> tuple[Reading, Mapping[int, Atom]]:
        """Returns the reading of a state that is only asked about, and the atoms by key.

        The atoms include those that only this state has, which are not remembered.
        """
        new_atoms: dict[int, Atom] = {}
        reading = self._encode_reading(state, new_atoms)
        return reading, ChainMap(new_atoms, self.atoms) if new_atoms else self.atoms

    def _encode_reading(self, state: State, new_atoms: dict[int, Atom] | None) -> Reading:
        """Encodes a state. New fluents go to `new_atoms`, or into the codebook if that is None."""
        numbers: dict[Atom, float] = {}
        if isinstance(state, ScannedState):
            codes = state.codes
        else:
            codes = self._encode_fluents(state, new_atoms, numbers)
        codes.sort()
        if has_repeated_key(codes):
            codes = self._merge_repeats(codes)
        return Reading(codes, bool(state.closed_world), numbers or None)

    def encode_attempt(self, attempt: Attempt) -> GroundAction:
        """Returns the attempt as a command with normalised names. Raises `InputError`."""
        atom = convert_step_by_name(parse_attempt(attempt.name, attempt.arguments), self.vocabulary)
        if attempt.outcome not in _OUTCOMES:
            raise InputError(f"outcome {attempt.outcome!r} is not 0 (unknown), 1 or 2 (failed)")
        known, self.vocabulary = self.vocabulary, self._admit_names("action", [atom])
        if known is not self.vocabulary and (command := parse_command_name(atom[0])):
            _log.warning(
                "%s seems to be a step of a plan, but no %s has shown which of its arguments the "
                "command takes, so it is learned as an action of its own; give a vocabulary, or "
                "log what command_of gives", quoted(atom[0]), quoted(command),
            )  # fmt: skip
        name, *arguments = normalise_atom(atom)
        # An action's spelling wins over a state's: it is the one that the robot takes.
        self.spellings.update(zip(arguments, atom[1:], strict=True))
        self._rivals.attempts += 1
        return GroundAction(name, tuple(arguments), int(attempt.outcome))

    def describe_rival_states(self, window: int) -> str:
        """Returns a warning if several nodes each publish a part of the state as a closed world.

        It looks back over `window` attempts, and returns "" if it finds nothing.
        """
        if not (example := self._rivals.find_example(window)):
            return ""
        one, other = sorted(
            ", ".join(f"`{self.vocabulary.predicates[name].name}`" for name in sorted(names))
            for names in example
        )
        return (
            f"closed-world states contradict each other by whole predicates: some list only {one}, "
            f"and the next only {other}; where several nodes each publish a part of the state, "
            "leave closed_world off"
        )

    def describe_unseen_objects(self, objects: Set[str]) -> str:
        """Returns a warning if states name objects, but none of these. Otherwise returns ""."""
        named = (name for atom in self.atoms.values() for name in atom[1:])
        if not objects or not (example := next(named, "")):
            return ""
        if example in objects or not objects.isdisjoint(named):
            return ""
        ours, theirs = (quoted(self.spellings.get(name, name)) for name in (min(objects), example))
        return (
            f"no state names an object of the latest actions: they have such as {ours}, and "
            f"states such as {theirs}; spell each object alike in both"
        )

    def _encode_fluents(
        self, state: State, new_atoms: dict[int, Atom] | None, numbers: dict[Atom, float]
    ) -> Integers:
        """Returns the state's codes, unsorted, and puts the values of functions into `numbers`.

        Only fluents that are new need to be parsed.
        """
        true, false = _check_is_list(state.true_fluents), _check_is_list(state.false_fluents)
        if len(true) + len(false) > limits.MAX_FLUENTS_PER_STATE:
            raise InputError(f"the state has more than {limits.MAX_FLUENTS_PER_STATE} fluents")
        texts = [*true, *false]
        try:
            codes = _gather_keys(self._keys.__getitem__, texts)
        except KeyError:
            numeric = (text for text in true if text not in self._keys and is_numeric(text))
            numbers.update(filter(None, map(parse_value, numeric)))
            true, false = self._drop_numeric(true), self._drop_numeric(false)
            if isinstance(state, ReceivedState) and not self.discovering:
                true, false = self._drop_undeclared(true, false)
            texts = true + false
            codes = _gather_keys(self._parse_new_fluents(texts, new_atoms).__getitem__, texts)
        codes[: len(true)] += TRUE
        return codes

    def _drop_numeric(self, texts: Sequence[str]) -> list[str]:
        return [text for text in texts if text in self._keys or not is_numeric(text)]

    def _drop_undeclared(self, true: list[str], false: list[str]) -> tuple[list[str], list[str]]:
        """Returns the lists without the fluents of unknown predicates, and warns of those.

        If nothing else would remain, the lists stay as they are, so that the state is rejected.
        """
        known, texts = self.vocabulary.predicates, {*true, *false}
        names = {text: parse_atom(text)[0] for text in texts if text not in self._keys}
        unknown = {text: name for text, name in names.items() if name.lower() not in known}
        if len(unknown) == len(texts):
            return true, false
        for name in sorted({*unknown.values()}):
            counted = name if name in self._skipped or len(self._skipped) < _NAMES_COUNTED else ""
            self._skipped[counted] += 1
            if self._skipped[counted].bit_count() == 1:  # the 1st, 2nd, 4th, 8th ... time
                error = unknown_name("predicate", name, (each.name for each in known.values()))
                _log.warning(
                    "%s; its fluents are skipped, and the rest of the state is kept", error
                )
        return [e for e in true if e not in unknown], [e for e in false if e not in unknown]

    def _parse_new_fluents(
        self, texts: Sequence[str], new_atoms: dict[int, Atom] | None
    ) -> dict[str, int]:
        """Checks the fluents that are new, and returns a table that has the key of every text."""
        fresh = {text: parse_atom(text) for text in texts if text not in self._keys}
        vocabulary = self._admit_names("predicate", fresh.values())
        atoms = {text: normalise_atom(atom) for text, atom in fresh.items()}
        keys = {text: compute_key(atom) for text, atom in atoms.items()}
        if new_atoms is not None:
            new_atoms |= {keys[text]: atom for text, atom in atoms.items()}
            return {text: self._keys[text] for text in texts if text not in keys} | keys
        self.vocabulary = vocabulary
        self._keys |= keys
        for text, atom in atoms.items():
            self.atoms[keys[text]] = atom
            for identifier, typed in zip(atom[1:], fresh[text][1:], strict=True):
                self.spellings.setdefault(identifier, typed)
        return self._keys

    def _admit_names(self, kind: str, atoms: Iterable[Atom]) -> Vocabulary:
        """Returns the vocabulary with whatever these atoms add to it, or raises `InputError`."""
        if self.discovering:
            return discover_names(self.vocabulary, kind, atoms)
        further = self.further_commands if kind == "action" else ()
        for atom in atoms:
            if further is None or atom[0].lower() in further:
                return discover_names(self.vocabulary, kind, [atom])
            check_use(self.vocabulary, kind, atom)
        return self.vocabulary

    def _merge_repeats(self, codes: Integers) -> Integers:
        """Returns one code for each key. A fluent that is both true and false becomes unknown."""
        codes = np.unique(codes)
        keys = codes & ~VALUE_BITS
        clashes = np.flatnonzero(keys[1:] == keys[:-1])
        if len(clashes):
            self._contradictions += 1
            if self._contradictions.bit_count() == 1:  # the 1st, 2nd, 4th, 8th ... time
                atom = self.atoms.get(int(keys[clashes[0]]), ("...",))
                fluent = format_atom(tuple(map(unescape_object, atom)))
                _log.warning(
                    "%s is listed as both true and false, so it counts as unknown "
                    "(%d such state(s) so far)", fluent, self._contradictions,
                )  # fmt: skip
        codes[clashes] += UNKNOWN
        return np.delete(codes, clashes + 1)


def parse_attempt(name: str, arguments: Sequence[str]) -> Atom:
    """Returns the action and its arguments as one checked atom, spelled as they were typed."""
    return parse_action(name, _check_is_list(arguments))


def _check_bits(vocabulary: Vocabulary) -> None:
    """Raises `InputError` if an action has more possible fluents than the limits allow."""
    bare = replace(vocabulary, constants=())
    check_size(bare, limits.MAX_BITS_PER_ACTION)
    for name, action in vocabulary.actions.items() if vocabulary.constants else ():
        count = vocabulary.count_atoms_over(action.parameters + vocabulary.constants)
        limit, counted = limits.MAX_CANDIDATE_BITS, "over its parameters and the constants"
        if limits.MAX_BITS_PER_ACTION < count <= limit:
            count = len(Schema.complete(vocabulary, name).irreflexive.atoms)
            limit, counted = limits.MAX_BITS_PER_ACTION, "that name at most one constant"
        if count > limit:
            raise InputError(
                f"action {quoted(action.name)} has {count} possible fluents {counted}, and the "
                f"limit is {limit}; move the constants that no action needs by name to the "
                "problem's objects, or use narrower types"
            )


def _check_domain_name(name: str) -> str:
    try:
        return check_name(name)
    except InputError as error:
        raise InputError(f"domain_name {error}", "domain_name") from None


def _check_is_list(texts: Sequence[str]) -> Sequence[str]:
    """Returns the texts, unless they are one string, which would be read letter by letter."""
    if isinstance(texts, str):
        raise InputError(f"expected a list of strings, not the one string {quoted(texts)}")
    return texts


def _gather_keys(key_of_text: Callable[[str], int], texts: Sequence[str]) -> Integers:
    return np.fromiter(map(key_of_text, texts), np.int64, len(texts))
