# One precondition or effect of a learned operator.
# For a quantified one, `fluent` is the whole "(forall ...)" formula, with any "not" inside it.

string fluent       # over the operator's parameters, such as "(on ?x ?y)"
bool positive       # false: a negative precondition, or a delete
float32 support     # how many successes bear it out
float32 confidence  # the chance that it is right
