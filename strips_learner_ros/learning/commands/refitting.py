"""Run the fit again: on the smoothed states, and with the rules in place of their commands."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, replace

import numpy as np

from ...model.operators import Operator
from ..experience.window import Past
from ..perception.film import Film, Flags
from ..perception.retelling import Edits, retold
from ..refined.refinement import Refinement
from ..results import ActionModel
from .attempts import Scene
from .binding import Bound, bind, edits_of, schema_of, without_siblings_successes
from .merging import merged, renamed
from .naming import operators_of
from .passing import FAITHFUL

_NOTABLE = 0.02  # of the frames
_BUNCHED = 1.3  # times as many changes together as would be by chance
_MOSTLY = 3.0  # times as often in pauses as at attempts


@dataclass(frozen=True)
class Refit:
    refinement: Refinement
    actions: dict[str, ActionModel]
    denoised: Film
    has_mishaps: bool  # events, or frames that are late or garbled


def refitted(scene: Scene, past: Past, closed: Set[str]) -> Refit | None:
    """None if the search found nothing that the first fit does not allow for."""
    found, bindings = _operators(scene)
    reworked = [found[name].command_key for name in bindings]
    edits = edits_of(scene, bindings, reworked)
    unfaithful = (scene.smoother.frame_kinds()[:, FAITHFUL] < 0.5).mean()
    has_mishaps = bool(unfaithful > _NOTABLE or _are_events(scene.film, edits))
    if not (reworked or has_mishaps):
        return None
    schemas = {name: each for name, each in past.schemas.items() if name not in reworked}
    kept = [each for each in past.kept if each.action.name in schemas]
    schemas |= {name: schema_of(scene, found[name], each) for name, each in bindings.items()}
    vocabulary = replace(past.vocabulary, actions={n: s.signature for n, s in schemas.items()})
    denoised = scene.smoother.denoised()
    steps, _ = retold(denoised, edits, schemas, closed)
    seeds = {name: _seed(each, schemas[name].atoms) for name, each in found.items()}
    refinement = Refinement(Past(vocabulary, schemas, kept, steps), seeds)
    actions = {
        name: merged(action, found[name]) if name in found else action
        for name, action in refinement.actions().items()
    }
    return Refit(refinement, renamed(actions, past.vocabulary), denoised, has_mishaps)


def _operators(scene: Scene) -> tuple[dict[str, Operator], dict[str, Bound]]:
    """All rules; and the attempts at those that are not simply their command."""
    found, bindings = {}, {}
    for command in dict.fromkeys(rule.command for rule in scene.smoother.rules):
        own = {n: rule for n, rule in enumerate(scene.smoother.rules) if rule.command == command}
        operators = operators_of([*own.values()], scene.cast)
        for number, (name, operator) in zip(own, operators.items(), strict=True):
            if operator.signature == scene.cast.vocabulary.actions[command]:
                found[name] = replace(operator, command="")
            else:
                found[name] = operator
                bindings[name] = without_siblings_successes(scene, bind(scene, operator), number)
    return found, bindings


def _are_events(film: Film, edits: Edits) -> bool:
    """Stray changes that come one by one, at any time, are drift or a sensor's lasting mistakes.
    The first fit allows for those."""
    counts = np.zeros(len(film.frames))
    counts[[*edits.strays]] = [len(each) for each in edits.strays.values()]
    if not (rate := counts.mean()):
        return False
    in_pauses = counts[film.pauses].sum() / max(film.pauses.sum(), 1)
    elsewhere = counts[~film.pauses].mean()
    together = counts[counts > 0].mean() * -np.expm1(-rate) / rate
    return bool(
        in_pauses > _MOSTLY * elsewhere or (together > _BUNCHED and _are_spread(film, counts > 0))
    )


def _are_spread(film: Film, strayed: Flags) -> bool:
    """Events heed no command. What comes with a few commands only is what those do."""
    strays, tries = np.array([(strayed[f].sum(), len(f)) for f in film.attempts.values()]).T
    return bool(np.minimum(strays / max(strays.sum(), 1), tries / tries.sum()).sum() > 0.5)


def _seed(operator: Operator, atoms: tuple[tuple[str, ...], ...]) -> Operator:
    return replace(
        operator,
        preconditions=tuple(e for e in operator.preconditions if e.positive and e.atom in atoms),
        effects=tuple(each for each in operator.effects if each.atom in atoms),
    )
