"""Proposes invariants: sets of fluents of which the beliefs never have two true at once.

A *part* is a predicate with the place of the object that owns the group, or with no owner. Two
parts *exclude* each other if their fluents with the same owner are true together far less often
than chance would have it. An invariant is a set of parts that all exclude each other and
themselves. As in Fast Downward's translator (Helmert 2009), the largest are chosen first, and each
predicate is in at most one.

A *frame* is one time step of the log: a state, and the attempt that led to it. *Residuals* are the
changes that no rule makes, and the failures of applicable rules.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.operators import NO_OWNER, Invariant
from ....model.steps import UNKNOWN, Flags, Floats
from ...inference.invariants import NO_GROUP, number_groups
from ...inference.smoother import Smoother
from ..proposal import Proposal, SearchState
from ..residuals import find_unexplained_commands
from ..score import Fit

_MOST_CELLS, _MOST_FRAMES = 2_000_000, 1000  # the most cells and frames that are sampled
_LEAST_EXPECTED = 20  # pairs that chance would make true, for their absence to mean something
_TOLERATED = 0.05  # of those: the pairs that wrong beliefs may give even with an exact sensor
_STALE = 0.25  # the same for remembered values, of which some have changed unseen
_BELIEVED = 0.35  # the same where mistakes last, so that many of them pass for the truth
_DOUBTFUL = 0.1  # the share of missing or wrong readings from which invariants are sought

_Part = tuple[str, int]
_Cover = tuple[Invariant, ...]  # with no predicate in two of them


def propose_invariants(state: SearchState) -> Proposal | None:
    """Proposes the invariants that the beliefs bear out, if they rule out more than now.

    Those that no belief contradicts are taken whatever the score. A few contradictions may be wrong
    beliefs, or show facts that are only seldom true together. There the score decides.
    """
    smoother, best = state.smoother, state.best

    def count_rivals(invariants: _Cover) -> int:
        groups = number_groups(smoother.table, invariants)
        return int(np.square(np.bincount(groups[groups != NO_GROUP])).sum())

    def fit_with(invariants: _Cover) -> Fit:
        smoother.restart(replace(best.rates, invariants=invariants))
        return state.fitter.fit(best.rules, 3)

    covers = find_invariants(smoother) if _is_called_for(smoother) else []
    present = count_rivals(best.rates.invariants)
    fits = [fit_with(each) if count_rivals(each) > present else best for each in covers]
    fit = max(fits, key=lambda each: each.score, default=best)
    if fit is best:
        return None
    state.fitter.restore(fit)
    return Proposal(fit, [], state.language, is_settled=True)


def _is_called_for(smoother: Smoother) -> bool:
    """Tells whether the readings leave so much in doubt that invariants are worth their time."""
    rates, counts = smoother.rates, smoother.table.counts.sum(axis=0)
    if rates.errors or rates.invariants or rates.median_error > _DOUBTFUL:
        return True
    is_unread = counts[:, UNKNOWN] > _DOUBTFUL * counts.sum(axis=1)
    return bool(is_unread.any() and find_unexplained_commands(smoother))


def find_invariants(smoother: Smoother) -> list[_Cover]:
    """Returns invariants over the predicates that change, as a cautious and a bold choice.

    The bold one, which comes last, also has the parts that were true together a few times. If the
    two are the same, there is only one.
    """
    table, counts = smoother.table, smoother.counts
    changes = counts.changes.sum(axis=0) + counts.flips[..., 0].sum(axis=(0, 2))
    parts = [
        (name, place)
        for name, count in zip(table.predicates, changes, strict=True)
        if count > 1
        for place in range(NO_OWNER, len(table.fillers[name]))
    ]
    if not parts:
        return []
    true_now, read_now, true_ever, read_ever = _count_members(smoother, parts)
    sizes = read_ever.max(axis=0)
    together, expected = _count_pairs(true_now, read_now)
    tolerated = min(_TOLERATED + 3 * smoother.rates.median_error, _STALE)
    excludes = together < (_BELIEVED if smoother.rates.errors else tolerated) * expected
    # Fluents that are never in view together are judged by what was last seen of each.
    remembered, by_chance = _count_pairs(true_ever, read_ever)
    excludes = np.where(expected < _LEAST_EXPECTED, remembered < _STALE * by_chance, excludes)
    excludes &= np.maximum(expected, by_chance) >= _LEAST_EXPECTED
    excludes[np.diag_indices(len(parts))] |= sizes == 1
    bold = _choose_cover(parts, excludes, sizes)
    cautious = _choose_cover(parts, excludes & (together == 0), sizes)
    return [bold] if cautious == bold else [cautious, bold]


def _count_members(smoother: Smoother, parts: list[_Part]) -> Floats:
    """Counts fluents in a sample of the frames, as [kind of count, frame and owner, part].

    The four counts are of the fluents that are read and believed true, of all that are read, and
    the same two for those that have been read at some time, as they were believed to be then.
    """
    table, rows = smoother.table, []
    stride = max(len(table.frames) // _MOST_FRAMES, len(table.grid.readings) // _MOST_CELLS) + 1
    for frames, fluents, readings in table.iter_blocks(table.grid.readings):
        numbers = np.arange(fluents.start, fluents.stop)
        places = np.column_stack([table.places[fluents], np.full(len(numbers), -1)])
        owners = np.unique(places, return_inverse=True)[1].reshape(places.shape)
        times = np.arange(len(readings), dtype=np.int32)[:, None]
        sample = slice(-frames.start % stride, None, stride)
        last_read = np.maximum.accumulate(np.where(readings != UNKNOWN, times, -1))[sample]
        true = smoother.compute_posterior(numbers, table.grid.rows[frames][last_read]) > 0.5
        now, ever = last_read == times[sample], last_read >= 0
        flags = np.stack([true & now, now, true & ever, ever]).astype(np.float32)
        counts = np.zeros((4, len(true), owners.max(initial=0) + 1, len(parts)), np.float32)
        for number, (name, place) in enumerate(parts):
            own = table.fluent_predicates[fluents] == table.predicates.index(name)
            is_owner = owners[own, place, None] == np.arange(counts.shape[2])
            counts[..., number] = flags[..., own] @ is_owner
        rows.append(counts.reshape(4, -1, len(parts)))
    return np.concatenate(rows, axis=1, dtype=float)


def _count_pairs(true: Floats, read: Floats) -> Floats:
    """Returns, as [part, part], how many pairs with one owner are true, and how many by chance."""
    shares = true.sum(axis=0) / read.sum(axis=0).clip(1)
    together, possible = (each.T @ each - np.diag(each.sum(axis=0)) for each in (true, read))
    return np.array([together, possible * np.outer(shares, shares)])


def _choose_cover(parts: list[_Part], excludes: Flags, sizes: Floats) -> _Cover:
    """Grows an invariant from each part in turn, the one with the most fluents per owner first."""
    free = [part for part in np.argsort(-sizes, kind="stable").tolist() if excludes[part, part]]
    invariants = []
    while free:
        members = [free.pop(0)]
        for part in free:
            if all(excludes[part, each] and parts[part][0] != parts[each][0] for each in members):
                members.append(part)
        if sizes[members].sum() > 1:
            invariants.append(dict(parts[each] for each in members))
            free = [each for each in free if parts[each][0] not in invariants[-1]]
    return tuple(invariants)
