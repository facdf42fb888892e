"""The tuned constants of the measurement of the answer, each with what it trades."""

# A budget below LEAST_BUDGET is spent on the search alone, as in a tuning study.
LEAST_BUDGET = 120
# This many of the best points are compared, with this share of the budget.
FINALISTS = 3
COMPARED_SHARE = 0.03
# A finalist replaces the search's own choice if it is better by this many standard errors.
REPLACING_ERRORS = 1.5
# The answer is measured with max(MEASURED_SHARE × budget, LEAST_MEASURED) results. More results
# give a smaller and more trustworthy standard error, and leave fewer for the search.
MEASURED_SHARE = 0.06
LEAST_MEASURED = 40
# After n results have checked a target, the search gets TARGET_PAUSE × n before the next check.
TARGET_PAUSE = 5
# A target counts as reached if mean + TARGET_ERRORS × standard error is at most the target.
TARGET_ERRORS = 3.0
