"""The paper's experiments, for both methods, and what each stage buys."""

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
from strips_learner_ros.simulation.calibration import measure_calibration

from . import figures
from .harness import Row, Run, distinct, mean, parallel, select, table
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


def both_methods(world: str, options: Row, planned: tuple[str, ...]) -> list[Row]:
    own = suite(world)
    learner, rows = own.learner(own.events(**options)), []
    for method in METHODS:
        learner.configure(method=method)
        scores = own.score(learner.relearn(), plans=method in planned)
        rows.append({"world": world, "method": method} | options | scores)
    return rows


def levels(run: Run) -> list[Row]:
    seens, noises = (SEEN[::2], NOISE[::2]) if run.quick else (SEEN, NOISE)
    return [{"seen": seen, "noise": noise} for seen in seens for noise in noises]


def observability(run: Run) -> str:
    cases = itertools.product(PAPER_WORLDS, levels(run), run.seeds)
    steps = run.size(5000, 1000)
    rows = parallel(
        both_methods,
        (
            (world, level | {"seed": seed, "steps": steps}, ("refined",))
            for world, level, seed in cases
        ),
    )
    figures.by_observability(rows, run.folder / "observability.png")

    def cell(**wanted: Any) -> str:
        measures = ("error", "f_score", "solved")[: 3 if wanted["method"] == "refined" else 2]
        return " / ".join(
            f"{mean(rows, name, **wanted):.{2 + (name == 'error')}f}" for name in measures
        )

    return "".join(
        table(
            f"`{method}`: error / F-score{' / solved' * (method == 'refined')}",
            ["Seen", "Noise", *PAPER_WORLDS],
            (
                [
                    *(f"{v:.0%}" for v in level.values()),
                    *(cell(world=w, method=method, **level) for w in PAPER_WORLDS),
                ]
                for level in levels(run)
            ),
        )
        for method in METHODS
    )


def curves(run: Run) -> str:
    sizes = (100, 500) if run.quick else (100, 500, 5000)
    cases = itertools.product(PAPER_WORLDS, sizes, run.seeds)
    rows = parallel(
        both_methods, ((w, HARD | {"steps": n, "seed": s}, METHODS) for w, n, s in cases)
    )
    figures.learning_curves(rows, run.folder / "curves.png")
    measures = ("error", "f_score", "solved", "false_plans")
    return table(
        "By the number of attempts",
        ["Attempts", "Method", "Error", "F-score", "Solved", "False plans"],
        (
            [n, m, *(mean(rows, each, steps=n, method=m) for each in measures)]
            for n in sizes
            for m in METHODS
        ),
    )


def classifier_f_scores(
    own: Suite, learner: Learner, variants: list[dict[str, Any]]
) -> list[float]:
    """Train each variant on the learner's examples, and predict the examination's changes."""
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
    own = suite(world)
    learner = own.learner(own.events(**options), window=2 * options["steps"])
    scores = classifier_f_scores(own, learner, list(VARIANTS.values()))
    return [
        {"variant": name, "f_score": score} for name, score in zip(VARIANTS, scores, strict=True)
    ]


def variants(run: Run) -> str:
    options = {"steps": run.size(20_000, 500), "seed": 1}
    rows = parallel(
        train_variants, ((w, level | options) for w in PAPER_WORLDS for level in levels(run))
    )
    scores = {name: [row["f_score"] for row in select(rows, variant=name)] for name in VARIANTS}
    means = {
        n: (statistics.fmean(s), statistics.stdev(s) / len(s) ** 0.5) for n, s in scores.items()
    }
    figures.variants(means, run.folder / "variants.png")
    return table(
        "Perceptrons and kernels",
        ["Variant", "F-score", "Standard error"],
        ([n, *m] for n, m in means.items()),
    )


def stages(world: str, options: Row) -> list[Row]:
    own = suite(world)
    learner = own.learner(own.events(**options), method="paper")
    found = {"Classifiers alone": {"f_score": classifier_f_scores(own, learner, [{}])[0]}}
    found["Extracted and combined (`paper`)"] = own.score(learner.relearn(), plans=True)
    found["Refinement without that start"] = own.score(learner.snapshot().refine(), plans=True)
    learner.configure(method="refined")
    found["Refinement with it (`refined`)"] = own.score(learner.relearn(), plans=True)
    return [{"stage": name} | options | scores for name, scores in found.items()]


def ablation(run: Run) -> str:
    settings = [HARD | {"steps": 500}, {"seen": 0.1, "noise": 0.05, "steps": 5000}][
        : run.size(2, 1)
    ]
    cases = itertools.product(PAPER_WORLDS, settings, run.seeds)
    rows = parallel(stages, ((world, each | {"seed": seed}) for world, each, seed in cases))

    def cells(own: list[Row]) -> list[Any]:
        return [
            mean(own, name) if name in own[0] else "" for name in ("error", "f_score", "solved")
        ]

    return table(
        "Stages, at 5% noise",
        ["Attempts", "Seen", "Stage", "Error", "F-score", "Solved"],
        (
            [each["steps"], f"{each['seen']:.0%}", stage, *cells(select(rows, stage=stage, **each))]
            for each in settings
            for stage in distinct(rows, "stage")
        ),
    )


def calibrate(world: str, policy: str, steps: int) -> list[Row]:
    babbling = Babbling(steps=steps, policy=policy, slips=0.2, episode_length=EPISODE, **HARD)
    return [
        {"world": world, "policy": policy}
        | measure_calibration(suite(world).training, babbling, 2000)
    ]


def calibration(run: Run) -> str:
    rows = parallel(
        calibrate, itertools.product(PAPER_WORLDS, ("mixed", "random"), [run.size(5000, 500)])
    )
    return table(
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
