# An attempt worth making.

string action
string[] arguments
float32 score  # a higher one teaches more
string reason
