"""The tuned constants of the annealing, each with what it trades."""

# A space without an order needs this many choices to be annealed. With fewer, the Gaussian process
# learns more from each result.
LEAST_CHOICES = 16
# An integer with at most this many values counts as a choice. More values make the order of the
# values matter, which CMA-ES uses better.
FEW_VALUES = 8

# Annealing.
# A run begins with the best of this many draws from the model.
STARTS = 4
# After the share t of a run, the temperature is FIRST_TEMPERATURE × COOLING ** t × the usual change
# of the loss. A hotter run leaves more local minima, and a colder run descends sooner.
FIRST_TEMPERATURE = 0.3
COOLING = 0.03
# The usual change of the loss is a running mean over this many results.
MEMORY = 50
# With n items and choices, a run has at most RUN_LENGTH × n² results. Longer runs cool more slowly,
# and shorter runs try more starts.
RUN_LENGTH = 12
# Without a budget, the first run has this many results, and each later run has twice as many.
FIRST_LENGTH = 250
# Unless the caller chooses, a budget is divided into this many rounds, of at most so many points.
# More rounds accept more moves, and larger batches save CPU and keep more workers busy.
ROUNDS = 5000
MOST_BATCH = 32
# A restart draws from the first model, moved this share of the way to the best earlier results.
RESTART_LEAN = 0.9
# Under noise, one ask in this many evaluates the current point again. More repeats correct a lucky
# value sooner, and fewer try more moves.
REPEAT_INTERVAL = 3
# This share of the moves among choices changes a single choice, and the others change two.
SINGLE_SHARE = 0.6
# The step of any other numbers adapts at this rate. A larger rate adapts sooner, and less steadily.
STEP_RATE = 0.5

# Screening.
# Each move is chosen from this many candidates. More give a better choice, and cost more CPU.
CANDIDATES = 32
# The screened candidates serve until a move is accepted, or for this many results. More uses save
# CPU, and fewer choose better moves.
SHORTLIST_USES = 3
# A candidate counts as its predicted change less this many deviations. A larger value favours
# untried kinds of change, and a smaller one favours predicted gains.
EXPLORATION = 1.5
# The model keeps this many of the latest moves when it is fitted afresh, which happens after each
# interval of results. More moves predict better, at a cubic cost in CPU.
WINDOW = 160
REFIT_INTERVAL = 48
# A change of the loss is clipped at this many times the usual change before the model learns it.
CLIPPING = 4.0
# Every pair of places has a feature in an order or a row of up to so many places.
MOST_PAIRED_ITEMS = 64
MOST_PAIRED_CHOICES = 110
# A group of features is hashed into at most this many columns, which bounds the memory.
MOST_FEATURES = 6007
