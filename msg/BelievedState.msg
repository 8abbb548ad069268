# What the learner believes about one source's present state. A fluent is text, such as "(on a b)".

std_msgs/Header header  # stamp: when it was estimated
string source
string[] true_fluents   # the likeliest state that keeps the invariants; all else is taken for false
string[] fluents        # all that may be true
float32[] chances       # that each of `fluents` is true
string[] objects
string[] object_types   # one for each of `objects`
