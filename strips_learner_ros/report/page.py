"""One self-contained page on a learned model."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.resources import files

from ..formats.pddl.commands import describe_command
from ..formats.pddl.literals import format_condition, format_effect
from ..formats.pddl.luck import describe_luck
from ..learning.experience.intake import Counts
from ..learning.results import Model, Verdict
from ..model.fluents import format_atom
from ..model.operators import Domain, Literal
from ..simulation.commanding import apply_commands, collect_commands
from ..simulation.scores import find_differences, score_text
from .chart import learning_curve
from .findings import is_doubtful, is_untested, missing_data
from .learning_curve import Point
from .markup import Markup, bullets, table, tag
from .verdict import explained_tables, verdict_box


def render_page(
    model: Model,
    counts: Counts,
    curve: Sequence[Point],
    reference: Domain | None,
) -> str:
    title = f"Learned domain: {model.domain.vocabulary.name}"
    learned = sum(bool(operator.effects) for operator in model.operators.values())
    summary = (
        f"{counts.transitions:,} transitions · {learned} of {len(model.operators)} actions learned"
    )
    if model.noise is not None:
        summary += f" · estimated noise {model.noise:.1%}"
    gaps = missing_data(model, counts)
    body = [
        tag("h1", title),
        tag("p", summary, class_="quiet"),
        verdict_box(model.verdict),
        tag(
            "div", _curve(curve), _sensing(model), *explained_tables(model.verdict), class_="cards"
        ),
        tag("h2", "Operators"),
        tag(
            "p",
            "Support counts the successes that bear a literal out. Doubtful: little support or low "
            "confidence. Untested: no failure shows that the precondition is needed.",
            class_="quiet",
        ),
        tag("div", *(_operator(model, name) for name in model.actions), class_="cards"),
        tag("h2", "Missing data"),
        bullets(gaps) if gaps else tag("p", "None found."),
        *(_comparison(model.domain, reference) if reference else ()),
        tag("details", tag("summary", "PDDL"), tag("pre", model.pddl)),
    ]
    return _page(title, body)


def render_check(name: str, verdict: Verdict) -> str:
    title, tables = f"Checked domain: {name}", explained_tables(verdict)
    return _page(
        title, [tag("h1", title), verdict_box(verdict), tag("div", *tables, class_="cards")]
    )


def _page(title: str, body: Sequence[Markup]) -> str:
    style = Markup((files("strips_learner_ros.report") / "style.css").read_text())
    meta = Markup('<meta charset="utf-8"><meta name="viewport" content="width=device-width">')
    page = tag(
        "html",
        tag("head", meta, tag("title", title), tag("style", style)),
        tag("body", *body),
        lang="en",
    )
    return f"<!doctype html>\n{page}\n".encode("ascii", "xmlcharrefreplace").decode()


def _curve(points: Sequence[Point]) -> Markup:
    note = (
        "How the domain of each moment does on the whole run. Changes: the share that it explains "
        "of those that the readings clearly show. Successes: the share that worked of the attempts "
        "that it clearly allows. Both reach 1 for the right domain and a robot that never slips."
    )
    chart = learning_curve(points) if points else tag("p", "No transitions.")
    return tag("section", tag("h3", "Learning curve"), chart, tag("p", note, class_="quiet"))


def _sensing(model: Model) -> Markup:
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
    content = (
        table(headings, rows) if rows else tag("p", "Only the refined method estimates these.")
    )
    return tag("section", tag("h3", "Observability and noise"), content)


def _operator(model: Model, name: str) -> Markup:
    action, vocabulary = model.actions[name], model.domain.vocabulary
    operator = action.operator

    def code(literal: Literal, role: str = "needs") -> Markup:
        return tag(
            "code", (format_condition if role == "needs" else format_effect)(vocabulary, literal)
        )

    def row(role: str, literal: Literal, untested: bool) -> Sequence[object]:
        mark = "doubtful" if is_doubtful(literal) else "untested" if untested else ""
        label = tag("span", mark, class_=f"mark {mark}") if mark else ""
        return (
            tag("span", role, " ", code(literal, role), " ", label),
            f"{literal.support:.0f}",
            f"{literal.confidence:.2f}",
        )

    rows = [row("needs", each, is_untested(action, each)) for each in operator.preconditions]
    rows += [row("makes", each, False) for each in operator.effects]
    tally = f"{operator.successes:.0f} successes, {operator.failures:.0f} failures"
    if operator.effects:
        tally += f"; works {operator.reliability:.0%} of the time when applicable"
    rules = [
        (
            tag(
                "span",
                code(rule.effect),
                " when ",
                *(tag("span", code(c), " ") for c in rule.conditions),
            )
            if rule.conditions
            else tag("span", code(rule.effect), " always"),
            f"{rule.weight:.0f}",
        )
        for rule in model.rules.get(operator.command_key, ())
    ]
    comments = describe_command(operator, vocabulary) + describe_luck(operator, vocabulary)
    parameters = (vocabulary.spell("term", term.name) for term in operator.signature.parameters)
    return tag(
        "section",
        tag("h3", tag("code", format_atom((operator.signature.name, *parameters)))),
        *(tag("p", line.removeprefix("; ")) for line in comments),
        tag("p", tally, class_="quiet"),
        table(("Literal", "Support", "Confidence"), rows)
        if rows
        else tag("p", f"Barred from plans: {action.why_barred}."),
        tag(
            "details",
            tag("summary", "The paper's strongest per-effect rules"),
            table(("Rule", "Weight"), rules),
        )
        if rules
        else "",
    )


def _comparison(learned: Domain, reference: Domain) -> list[Markup]:
    if not all(each.is_plain for each in learned.operators.values()):
        reference = apply_commands(reference, collect_commands(learned))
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
    return [
        tag("h2", "Differences from the reference"),
        tag(
            "p",
            f"Error rate {score_text(reference, learned)['error']:.3f}, leaving out equalities.",
            class_="quiet",
        ),
        tag("div", table(("Action", "Difference", "Literals"), rows), class_="words")
        if rows
        else tag("p", "None."),
    ]
