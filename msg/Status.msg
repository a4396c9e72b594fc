# What one planner reports about one control step.

string name
int64 tick           # the step that the clock showed when the planner began this one
float64 cpu_ms       # all planning: messages, guidance, constraints, solver, checks
float64 solver_ms    # the part spent inside acados
int32 rounds         # how often it replanned
float64 contraction  # the paper's bound on beta, from the solver's multipliers
string trouble       # why it holds or cannot proceed; empty when all is well
bool hopeless        # no route leads to its goal, so waiting will not help

# From these a simulator whose clock waits knows when the step is over. All count this step only.
bool waiting         # it expects messages that would let it do more
int32 sent           # messages to the other planners
int32 received       # messages from them, also those that the simulated radio then lost
int32 setpoints      # plans handed to its vehicle

string trouble_code  # names the kind of trouble for programs; empty when all is well
