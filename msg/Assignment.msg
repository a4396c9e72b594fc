# The coordinator's solution of the joint problem.

string sender
float64 sent_at  # s, on the sender's clock
string[] names
Plan[] plans     # one for each of names
