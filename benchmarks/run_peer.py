"""Runs NOLAM or OffLAM in a process of its own. It takes NAME NOISE VOCABULARY OUTPUT TRACE..."""

import sys
from pathlib import Path

if __name__ == "__main__":
    name, noise, vocabulary, output, *traces = sys.argv[1:]
    if name == "NOLAM":
        from nolam.algorithm import Configuration
        from nolam.algorithm.Learner import Learner

        Configuration.ALLOW_PREC_NEG = False  # none of these domains has a negative precondition
        domain = str(Learner().learn(vocabulary, traces, e=float(noise)))
    else:
        from offlam.algorithm import learn

        domain = learn(vocabulary, traces).replace("(:requirements)", "(:requirements :typing)")
    Path(output).write_text(domain)
