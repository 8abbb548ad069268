# One action of the learned domain. Without effects, it has never been seen to work.
# With luck, these are the effects of one outcome; the PDDL has the others, and their chances.

string name
string[] parameters
string[] parameter_types
LearnedLiteral[] preconditions
LearnedLiteral[] effects
float32 successes    # attempts inferred to have changed the world
float32 failures     # all other attempts
float32 reliability  # the chance that an applicable attempt does not slip
