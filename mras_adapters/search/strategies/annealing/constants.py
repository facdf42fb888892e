"""The tuned constants of the annealing, each with what it trades."""

# A space without an order needs this many choices to be annealed. With fewer, the Gaussian process
# learns more from each result.
LEAST_CHOICES = 16
# An integer with at most this many values counts as a choice. More values make the order of the
# values matter, which CMA-ES uses better.
FEW_VALUES = 8

# Annealing.
# After the share t of a run, the temperature is FIRST_TEMPERATURE × COOLING ** t × the usual change
# of the loss. A hotter run leaves more local minima, and a colder run descends sooner.
FIRST_TEMPERATURE = 0.3
COOLING = 0.03
# With n items and choices, a run has at most RUN_LENGTH × n² results. Longer runs cool more slowly,
# and shorter runs try more starts.
RUN_LENGTH = 12
# Without a budget, the first run has this many results, and each later run has twice as many.
FIRST_LENGTH = 250
# By default, a budget is divided into this many rounds, each of at most CANDIDATES points.
# More rounds accept more moves, and larger batches save CPU and keep more workers busy.
ROUNDS = 5000
# Under noise, one ask in this many evaluates the current point again. More repeats correct a lucky
# value sooner, and fewer try more moves.
REPEAT_INTERVAL = 3

# Screening.
# Each move is chosen from this many candidates. More give a better choice, and cost more CPU.
CANDIDATES = 32
# The screened candidates serve until a move is accepted, or for this many results. More uses save
# CPU, and fewer choose better moves.
SHORTLIST_USES = 3
# The model keeps this many of the latest moves when it is fitted afresh, and the usual change is a
# mean over as many. More moves predict better, at a cubic cost in CPU.
WINDOW = 160
# A change of the loss is clipped at this many times the usual change before the model learns it.
CLIPPING = 4.0
# A group of features is hashed into at most this many columns, which bounds the memory.
MOST_FEATURES = 6007
