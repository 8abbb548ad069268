"""Infers the hidden states and the rates from the readings, under given rules.

The model is a factorial hidden Markov model with a binary chain for each fluent. From one frame to
the next, a rule may apply, then any fluent may flip, and then the sensor reads the fluents.

    smoother, filter     the entry points: all frames of a log, or the present state
    passes               the forward and backward passes, which both of them run
    groundings, touch    which ground rules may apply at an attempt, and what they do to a fluent
    likelihood           the likelihood of an attempt
    attempt_messages     what an attempt says of each fluent that it touches
    tendency             the same, before there are rules
    sensor, flip_and_read, sensor_errors/    the likelihood of the readings
    outages              commands that are out of order for a while
    rates                the fitted probabilities, and how they are refitted
    arrays, certainty    the kernels' data, and thresholds on probabilities
"""
