"""A log in which ever new objects come and go."""

import random

from strips_learner_ros import Attempt, Learner, State


def test_a_fact_about_thousands_of_passing_objects_is_not_taken_for_a_map():
    rng, learner = random.Random(0), Learner()
    for episode in range(50):
        is_lit = {f"lamp{episode}_{n}": rng.random() < 0.5 for n in range(50)}
        for _ in range(60):
            read = {lamp: lit != (rng.random() < 0.05) for lamp, lit in is_lit.items()}
            listed = ([f"lit {e}" for e in read if read[e] == value] for value in (True, False))
            learner.add(State(*listed, episode=episode))
            # Most lamps are switched once or twice, so that they are lit for a part of the time.
            lamp = rng.choice([*is_lit])
            learner.add(
                Attempt("switch-off" if is_lit[lamp] else "switch-on", [lamp], episode=episode)
            )
            is_lit[lamp] ^= True
    model = learner.relearn()
    assert model.sensing["lit"].readings == 50 * 50 * 60
    assert model.verdict.fits
