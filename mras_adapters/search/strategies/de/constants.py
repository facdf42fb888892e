"""The constants of differential evolution, each with what it trades."""

# A run for one objective begins with a member for every RESULTS_A_MEMBER results of its length. A
# smaller value explores more basins, and leaves fewer generations in which to converge.
RESULTS_A_MEMBER = 130
# A run for several objectives has this many members for each objective. More members cover the
# front more finely, and approach the front more slowly.
MEMBERS_AN_OBJECTIVE = 20
# The hypervolume's reference point lies here, where a front spans 0 to 1. A farther point values
# the ends of the front more.
REFERENCE = 2.0
# This share of the children are mutants, which differ from their parents in one parameter. More
# mutants bring lost values back sooner, and leave fewer children for differential steps.
MUTANTS = 0.25

# The survey of the basins has LINES lines, of LINE_POINTS points each. More lines or points miss
# fewer hills, and cost a function with a single basin more evaluations.
LINES = 4
LINE_POINTS = 20

# Published values.
# These are L-SHADE's: the most members per parameter, the size of the last population, the share of
# the members that lead, the length of the history, the first rates, and the spread of the rates.
MEMBERS_A_PARAMETER = 18
LEAST_MEMBERS = 4
LEADING_SHARE = 0.11
HISTORY = 6
FIRST_RATE = 0.5
RATE_SPREAD = 0.1
# This is the distribution index η of polynomial mutation, as in NSGA-II.
MUTATION_INDEX = 20
