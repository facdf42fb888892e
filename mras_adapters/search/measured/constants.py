"""The tuned constants of the measurement of the answer, each with what it trades."""

# A smaller budget than this is spent on the search alone, as in a tuning study.
LEAST_BUDGET = 120
# This many of the best points are compared, with this share of the budget.
FINALISTS = 3
COMPARED_SHARE = 0.03
# A finalist replaces the search's own choice if it is better by this many standard errors.
REPLACING_ERRORS = 1.5
# The answer is measured with this share of the budget, and with at least so many results. More
# results give a smaller and more trustworthy standard error, and leave fewer for the search.
MEASURED_SHARE = 0.06
LEAST_MEASURED = 40
# The search gets this many results for each result with which it has checked a target.
TARGET_PAUSE = 5
# A target counts as reached if the measured mean lies below it by this many standard errors.
TARGET_ERRORS = 3.0
