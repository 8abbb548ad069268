"""Repeats the paper's experiments for both methods, and measures what each stage adds."""

from __future__ import annotations

import itertools
import statistics
from typing import Any

import numpy as np

from strips_learner_ros import Learner
from strips_learner_ros.learning.paper.perceptrons import Perceptrons
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.f_score import FScore
from strips_learner_ros.model.settings import Settings
from strips_learner_ros.simulation import calibration

from . import figures
from .harness import Row, Run, format_table, list_distinct, mean, run_in_parallel, select
from .suites import EPISODE, PAPER_WORLDS, Suite, suite

SEEN, NOISE, METHODS = (1.0, 0.5, 0.25, 0.1), (0.0, 0.01, 0.05), ("paper", "refined")
HARD = {"seen": 0.25, "noise": 0.05}
VARIANTS: dict[str, dict[str, Any]] = {
    "plain, no kernel (dot)": {"kernel": "dot", "voted": False},
    "voted, no kernel (dot)": {"kernel": "dot"},
    "voted, linear": {"kernel": "linear"},
    "voted, DNF": {"kernel": "dnf"},
    **{f"voted, {k}-DNF": {"k": k} for k in (2, 3, 5)},
}


def score_both_methods(world: str, options: Row, planned: tuple[str, ...]) -> list[Row]:
    """Learns one log with each method, and scores it. Those in `planned` are also planned with."""
    own = suite(world)
    learner, rows = own.learner(own.events(**options)), []
    for method in METHODS:
        learner.configure(method=method)
        scores = own.score(learner.relearn(), plans=method in planned)
        rows.append({"world": world, "method": method} | options | scores)
    return rows


def list_levels(run: Run) -> list[Row]:
    """Returns the combinations of the share of fluents seen and of noise."""
    seens, noises = (SEEN[::2], NOISE[::2]) if run.quick else (SEEN, NOISE)
    return [{"seen": seen, "noise": noise} for seen in seens for noise in noises]


def measure_observability(run: Run) -> str:
    """Returns the tables of accuracy by observability and noise, and draws their plot."""
    cases = itertools.product(PAPER_WORLDS, list_levels(run), run.seeds)
    steps = run.size(5000, 1000)
    rows = run_in_parallel(
        score_both_methods,
        (
            (world, level | {"seed": seed, "steps": steps}, ("refined",))
            for world, level, seed in cases
        ),
    )
    figures.plot_observability(rows, run.folder / "observability.png")

    def format_cell(**wanted: Any) -> str:
        measures = ("error", "f_score", "solved")[: 3 if wanted["method"] == "refined" else 2]
        return " / ".join(
            f"{mean(rows, name, **wanted):.{2 + (name == 'error')}f}" for name in measures
        )

    return "".join(
        format_table(
            f"`{method}`: error / F-score{' / solved' * (method == 'refined')}",
            ["Seen", "Noise", *PAPER_WORLDS],
            (
                [
                    *(f"{v:.0%}" for v in level.values()),
                    *(format_cell(world=w, method=method, **level) for w in PAPER_WORLDS),
                ]
                for level in list_levels(run)
            ),
        )
        for method in METHODS
    )


def measure_curves(run: Run) -> str:
    """Returns the table of accuracy by the number of attempts, and draws its plot."""
    sizes = (100, 500) if run.quick else (100, 500, 5000)
    cases = itertools.product(PAPER_WORLDS, sizes, run.seeds)
    rows = run_in_parallel(
        score_both_methods, ((w, HARD | {"steps": n, "seed": s}, METHODS) for w, n, s in cases)
    )
    figures.plot_learning_curves(rows, run.folder / "curves.png")
    measures = ("error", "f_score", "solved", "false_plans")
    return format_table(
        "By the number of attempts",
        ["Attempts", "Method", "Error", "F-score", "Solved", "False plans"],
        (
            [n, m, *(mean(rows, each, steps=n, method=m) for each in measures)]
            for n in sizes
            for m in METHODS
        ),
    )


def score_classifiers(own: Suite, learner: Learner, variants: list[dict[str, Any]]) -> list[float]:
    """Trains each variant on the learner's examples, and returns its F-score on test attempts."""
    classifiers, scores = learner.experience.classifiers, [FScore() for _ in variants]
    trained: dict[str, list[Perceptrons]] = {}
    for name, source in classifiers.perceptrons.items():
        trained[name] = [Perceptrons(Settings(**variant), source.bits) for variant in variants]
        for twin, example in itertools.product(trained[name], range(source.count)):
            twin.learn_packed(source.priors[example], source.changes[example], source.bits)
    for _, state, action, arguments, after in own.examination.attempts:
        schema = classifiers.schemas[action].irreflexive
        binding = schema.signature.bind(arguments)
        atoms = [tuple(binding.get(term, term) for term in atom) for atom in schema.atoms]
        values = np.array([atom in state for atom in atoms], np.int64)
        for score, twin in zip(scores, trained[action], strict=True):
            score.count(
                state ^ after,
                set(itertools.compress(atoms, twin.compute_vote_shares(values) > 0.5)),
            )
    return [score.value for score in scores]


def train_variants(world: str, options: Row) -> list[Row]:
    """Returns a row with the F-score of each kind of perceptron, on one log."""
    own = suite(world)
    learner = own.learner(own.events(**options), window=2 * options["steps"])
    scores = score_classifiers(own, learner, list(VARIANTS.values()))
    return [
        {"variant": name, "f_score": score} for name, score in zip(VARIANTS, scores, strict=True)
    ]


def measure_variants(run: Run) -> str:
    """Returns the table of F-scores by perceptron and kernel, and draws its plot."""
    options = {"steps": run.size(20_000, 500), "seed": 1}
    rows = run_in_parallel(
        train_variants, ((w, level | options) for w in PAPER_WORLDS for level in list_levels(run))
    )
    scores = {name: [row["f_score"] for row in select(rows, variant=name)] for name in VARIANTS}
    means = {
        n: (statistics.fmean(s), statistics.stdev(s) / len(s) ** 0.5) for n, s in scores.items()
    }
    figures.plot_variants(means, run.folder / "variants.png")
    return format_table(
        "Perceptrons and kernels",
        ["Variant", "F-score", "Standard error"],
        ([n, *m] for n, m in means.items()),
    )


def score_stages(world: str, options: Row) -> list[Row]:
    """Returns a row with the scores after each stage of the method, on one log."""
    own = suite(world)
    learner = own.learner(own.events(**options), method="paper")
    found = {"Classifiers alone": {"f_score": score_classifiers(own, learner, [{}])[0]}}
    found["Extracted and combined (`paper`)"] = own.score(learner.relearn(), plans=True)
    snapshot = learner.snapshot()
    unstarted, _ = snapshot.build_model(snapshot.refinement())
    found["Refinement without that start"] = own.score(unstarted, plans=True)
    learner.configure(method="refined")
    found["Refinement with it (`refined`)"] = own.score(learner.relearn(), plans=True)
    return [{"stage": name} | options | scores for name, scores in found.items()]


def measure_ablation(run: Run) -> str:
    """Returns the table of the scores after each stage."""
    settings = [HARD | {"steps": 500}, {"seen": 0.1, "noise": 0.05, "steps": 5000}][
        : run.size(2, 1)
    ]
    cases = itertools.product(PAPER_WORLDS, settings, run.seeds)
    rows = run_in_parallel(
        score_stages, ((world, each | {"seed": seed}) for world, each, seed in cases)
    )

    def list_cells(own: list[Row]) -> list[Any]:
        return [
            mean(own, name) if name in own[0] else "" for name in ("error", "f_score", "solved")
        ]

    return format_table(
        "Stages, at 5% noise",
        ["Attempts", "Seen", "Stage", "Error", "F-score", "Solved"],
        (
            [
                each["steps"],
                f"{each['seen']:.0%}",
                stage,
                *list_cells(select(rows, stage=stage, **each)),
            ]
            for each in settings
            for stage in list_distinct(rows, "stage")
        ),
    )


def calibrate(world: str, policy: str, steps: int) -> list[Row]:
    """Returns a row with the calibration errors of `predict` in one world."""
    babbling = Babbling(steps=steps, policy=policy, slips=0.2, episode_length=EPISODE, **HARD)
    return [
        {"world": world, "policy": policy}
        | calibration.measure_calibration(suite(world).training, babbling, 2000)
    ]


def measure_calibration(run: Run) -> str:
    """Returns the table of expected calibration errors."""
    rows = run_in_parallel(
        calibrate, itertools.product(PAPER_WORLDS, ("mixed", "random"), [run.size(5000, 500)])
    )
    return format_table(
        "Expected calibration error, the worse of `mixed` and `random`",
        ["Asked with", *PAPER_WORLDS],
        (
            [label, *(max(row[given] for row in select(rows, world=w)) for w in PAPER_WORLDS)]
            for given, label in (
                ("truth", "The true state"),
                ("reading", "The last reading"),
                ("estimate", "`use_current_state`"),
            )
        ),
    )
