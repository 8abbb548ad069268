"""Assembles the self-contained HTML pages of the verbs `report` and `check`."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.resources import files

from ..formats.logs.revisions import Revision
from ..formats.pddl.commands import describe_command
from ..formats.pddl.invariants import describe_invariant
from ..formats.pddl.literals import format_condition, format_effect
from ..formats.pddl.luck import describe_luck
from ..learning.experience.intake import Counts
from ..learning.results import EffectRule, Model, Verdict
from ..model.fluents import format_atom
from ..model.operators import RULE_MARK, Domain, Literal
from ..model.vocabulary import Vocabulary
from ..simulation.commanding import apply_commands
from ..simulation.scores import find_differences, score_text
from .chart import draw_learning_curve
from .findings import describe_missing_data, is_doubtful
from .learning_curve import CurvePoint
from .markup import Markup, render_list, render_table, tag
from .revisions import render_revisions
from .verdict import render_fit_tables, render_verdict


def render_page(
    model: Model,
    counts: Counts,
    curve: Sequence[CurvePoint],
    reference: Domain | None,
    revisions: Sequence[Revision] = (),
) -> str:
    """Returns the page on a learned model, with its differences from any `reference` domain.

    `revisions` are those that a node published while it recorded the log.
    """
    title = f"Learned domain: {model.domain.vocabulary.name}"
    learned = sum(bool(operator.effects) for operator in model.operators.values())
    summary = (
        f"{counts.transitions:,} transitions · {learned} of {len(model.operators)} actions learned"
    )
    if model.noise is not None:
        summary += f" · estimated noise {model.noise:.1%}"
    missing_data = describe_missing_data(model, counts)
    cards = [
        _render_curve(curve),
        _render_sensing(model),
        *_render_regularities(model),
        *render_fit_tables(model.verdict),
    ]
    body = [
        tag("p", summary, class_="quiet"),
        render_verdict(model.verdict),
        tag("div", *cards, class_="cards"),
        tag("h2", "Operators"),
        tag(
            "p",
            "Support counts the successes that bear a literal out. Doubtful: little support or low "
            "confidence. Untested: no failure shows that the precondition is needed.",
            class_="quiet",
        ),
        tag("div", *(_render_operator(model, name) for name in model.actions), class_="cards"),
        tag("h2", "Missing data"),
        render_list(missing_data) if missing_data else tag("p", "None found."),
        *(_render_comparison(model.domain, reference) if reference else ()),
        *render_revisions(revisions),
        tag("details", tag("summary", "PDDL"), tag("pre", model.pddl)),
    ]
    return render_document(title, body)


def render_check(name: str, verdict: Verdict) -> str:
    """Returns the page on the verdict that the domain with this name was given."""
    cards = tag("div", *render_fit_tables(verdict), class_="cards")
    return render_document(f"Checked domain: {name}", [render_verdict(verdict), cards])


def render_document(title: str, body: Sequence[Markup]) -> str:
    """Returns a whole document with its style sheet. It is ASCII, so any locale can write it."""
    style = Markup((files("strips_learner_ros.report") / "style.css").read_text())
    meta = Markup('<meta charset="utf-8"><meta name="viewport" content="width=device-width">')
    head = tag("head", meta, tag("title", title), tag("style", style))
    page = tag("html", head, tag("body", tag("h1", title), *body), lang="en")
    return f"<!doctype html>\n{page}\n".encode("ascii", "xmlcharrefreplace").decode()


def _render_curve(points: Sequence[CurvePoint]) -> Markup:
    note = (
        "How the domain of each moment does on the whole run. Changes: the share that it explains "
        "of those that the readings clearly show. Successes: the share that worked of the attempts "
        "that it clearly allows. Both reach 1 for the right domain and a robot that never slips."
    )
    chart = draw_learning_curve(points) if points else tag("p", "No transitions.")
    return tag("section", tag("h3", "Learning curve"), chart, tag("p", note, class_="quiet"))


def _render_sensing(model: Model) -> Markup:
    """Returns a card with how often each predicate is seen, and how often wrongly."""
    rows = [
        (
            tag("code", model.domain.vocabulary.predicates[name].name),
            f"{min(each.seen, 1):.0%}",
            *(
                f"{rate:.1%}" if each.readings else "?"
                for rate in (each.false_positives, each.false_negatives)
            ),
        )
        for name, each in model.sensing.items()
    ]
    headings = ("Predicate", "Seen", "False positives", "False negatives")
    absent = tag("p", "Only the refined method estimates these.")
    content = render_table(headings, rows) if rows else absent
    return tag("section", tag("h3", "Observability and noise"), content)


def _render_regularities(model: Model) -> list[Markup]:
    """Returns a card with the invariants and one with the rules of sight, if there are any."""
    domain = model.domain
    invariants = [describe_invariant(each, domain.vocabulary) for each in domain.invariants]
    return [
        tag("section", tag("h3", title), render_list(f"{e[0].upper()}{e[1:]}." for e in texts))
        for title, texts in (("Invariants", invariants), ("Rules of sight", model.perception.sight))
        if texts
    ]


def _render_operator(model: Model, name: str) -> Markup:
    """Returns a card with the operator's literals, their evidence, and the paper's rules."""
    action, vocabulary = model.actions[name], model.domain.vocabulary
    operator = action.operator
    literals = [
        _format_literal("needs", format_condition(vocabulary, p), p, action.is_untested(p))
        for p in operator.preconditions
    ]
    literals += [
        _format_literal("makes", format_effect(vocabulary, each), each) for each in operator.effects
    ]
    tally = f"{operator.successes:.0f} successes, {operator.failures:.0f} failures"
    if operator.effects:
        tally += f"; works {operator.reliability:.0%} of the time when applicable"
    comments = describe_command(operator, vocabulary) + describe_luck(operator, vocabulary)
    parameters = (vocabulary.spell("term", term.name) for term in operator.signature.parameters)
    parts = [
        tag("h3", tag("code", format_atom((operator.signature.name, *parameters)))),
        *(tag("p", line.removeprefix("; ")) for line in comments),
        tag("p", tally, class_="quiet"),
        render_table(("Literal", "Support", "Confidence"), literals)
        if literals
        else tag("p", f"Barred from plans: {action.why_barred}."),
    ]
    if rules := model.rules.get(operator.command_key):
        summary = tag("summary", "The paper's strongest per-effect rules")
        rows = [_format_rule(rule, vocabulary) for rule in rules]
        parts.append(tag("details", summary, render_table(("Rule", "Weight"), rows)))
    return tag("section", *parts)


def _format_literal(verb: str, text: str, literal: Literal, untested: bool = False) -> list[str]:
    """Returns the cells of a literal's row: its text with any mark, support and confidence."""
    mark = "untested" if untested else "doubtful" if is_doubtful(literal) else ""
    label = tag("span", mark, class_=f"mark {mark}") if mark else ""
    cell = tag("span", verb, " ", tag("code", text), " ", label)
    return [cell, f"{literal.support:.0f}", f"{literal.confidence:.2f}"]


def _format_rule(rule: EffectRule, vocabulary: Vocabulary) -> list[str]:
    """Returns the cells of a per-effect rule's row: its text and its weight."""
    effect, *conditions = (
        tag("code", format_condition(vocabulary, each)) for each in (rule.effect, *rule.conditions)
    )
    when = [" when ", *(tag("span", each, " ") for each in conditions)]
    return [tag("span", effect, *(when if conditions else [" always"])), f"{rule.weight:.0f}"]


def _render_comparison(learned: Domain, reference: Domain) -> list[Markup]:
    """Returns the section that lists each action's differences from the reference."""
    is_plain = all(each.is_plain for each in learned.operators.values())
    if not is_plain or any(RULE_MARK in name for name in reference.operators):
        # Rules of short commands are compared by command, whatever their numbers.
        reference = apply_commands(reference, learned.commands)
    rows = [
        (
            tag("code", name),
            kind.replace("_", " "),
            tag("code", " ".join(format_atom(*each) for each in sorted(literals))),
        )
        for name, difference in find_differences(reference, learned).items()
        for kind, literals in vars(difference).items()
        if literals
    ]
    rows += [
        (tag("code", name), "not in the reference", Markup())
        for name in learned.rules
        if name not in reference.rules
    ]
    error = score_text(reference, learned)["error"]
    table = render_table(("Action", "Difference", "Literals"), rows)
    return [
        tag("h2", "Differences from the reference"),
        tag("p", f"Error rate {error:.3f}, leaving out equalities.", class_="quiet"),
        tag("div", table, class_="words") if rows else tag("p", "None."),
    ]
