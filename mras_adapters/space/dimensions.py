"""The kinds of parameter. Each kind converts a user's value to numbers and back.

Those numbers are the value's *cells*: its entries in the array that represents a point.
"""

import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import KW_ONLY, dataclass, field, replace
from decimal import Decimal
from typing import Any, Protocol

import numpy as np

from .._common import Array, Rng
from .._common.checks import number, numbers, whole, within
from .._common.limits import MAX_CHOICES, MAX_DIMENSIONS, MAX_PERMUTATION
from .._common.signatures import call_repr

# The options of a `Real` with a `size` that may differ from entry to entry.
_BY_ENTRY = ("low", "high", "start", "spread")


class Dimension:
    """The base class of the kinds of parameter. A parameter takes `width` columns of a point."""

    when: Any = None

    @property
    def parts(self) -> Sequence["Dimension"]:
        """The dimensions that the search sees in place of this one, in the order of the columns."""
        return (self,)

    @property
    def width(self) -> int:
        return 1

    @property
    def count(self) -> float:
        """The number of values that the parameter can take, which may be infinite."""
        return math.inf

    @property
    def discrete(self) -> bool:
        """Whether the same value is likely to be drawn twice."""
        return self.count < math.inf

    def entry_names(self, name: str) -> list[str]:
        """Return the names under which tables and plots show the parameter `name`."""
        return [name]

    def to_value(self, cells: Sequence[float]) -> Any:
        raise NotImplementedError

    def to_cells(self, name: str, value: Any) -> list[float]:
        """Return the cells that represent `value`.

        A value outside the dimension raises an error, whose message calls the parameter `name`.
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        return call_repr(type(self).__name__, self, 2 if isinstance(self, Real) else 1)

    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)  # the dataclasses are frozen

    def _check_when(self) -> None:
        if self.when is not None and not isinstance(self.when, Mapping):
            raise TypeError(
                f"when must map names to choices, as in {{'kind': 'a'}}, got {self.when!r:.80}."
            )
        self._set(when={name: _plain(wanted) for name, wanted in (self.when or {}).items()} or None)


@dataclass(frozen=True, repr=False)
class Real(Dimension):
    """A real number from `low` to `high`, both included. A bound of None means no limit.

    Args:
        log: Search on a logarithmic scale.
        step: Allow only low, low + step, and so on.
        start: The centre of the first model, the distribution that the search begins with. The
            self-setting methods evaluate this value first.
        spread: The standard deviation of the first model. With `log`, it is the deviation of the
            natural logarithm. None means a third of the range. If the range is unbounded, None
            means the magnitude of `start`, or else of the finite bound, but at least 1 and at
            least three steps. A range that is a million times wider than 1 and than a `start`
            within the range counts as unbounded. For an unbounded range with `log`, None means 2.
        size: Make the parameter a NumPy array of this length, or of a shape such as (30, 2).
            `low`, `high`, `start` and `spread` may then each be an array that NumPy can broadcast
            to that shape.
        when: Use the parameter only if others have certain values, as in `{"model": "tree"}` or
            `{"model": ["tree", "forest"]}`. An unused parameter is absent from `params`.

    Raises:
        ValueError: The range is empty, or does not suit `log`, `step`, `start` or `spread`.

    Example:
        >>> from mras_adapters import Optimizer, Real
        >>> Optimizer({"rate": Real(1e-5, 1, log=True, start=0.01)}).ask().params["rate"] < 0.011
        True
    """

    low: Any = None
    high: Any = None
    _: KW_ONLY
    log: bool = False
    step: Any = None
    start: Any = None
    spread: Any = None
    size: Any = None
    when: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        self._check_when()
        if self.size is None:
            self._check_range()
        else:
            self._make_entries()

    def _make_entries(self) -> None:
        """Make a dimension for each entry of the array. Entries with equal options share one."""
        self._set(size=_checked_size(self.size))
        given = [_each(name, getattr(self, name), self.shape) for name in _BY_ENTRY]
        made = {
            row: replace(self, size=None, when=None, **dict(zip(_BY_ENTRY, row, strict=True)))
            for row in dict.fromkeys(zip(*given, strict=True))
        }
        entries = [made[row] for row in zip(*given, strict=True)]
        self._set(_entries=entries, log=entries[0].log, step=entries[0].step)
        for name in _BY_ENTRY:
            values = [getattr(entry, name) for entry in entries]
            table = np.array(values, dtype=object).reshape(self.shape)
            self._set(**{name: values[0] if len(set(values)) == 1 else as_tuples(table)})

    def _check_range(self) -> None:
        for name in _BY_ENTRY:
            given = getattr(self, name)
            if hasattr(given, "__len__") and np.size(given) > 1:
                raise ValueError(f"{name} must be one number. For an array, give its size too.")
        low = -math.inf if self.low is None else self._bound("low", self.low)
        high = math.inf if self.high is None else self._bound("high", self.high)
        if not low <= high or low == math.inf or high == -math.inf:
            raise ValueError(f"low must not exceed high, got low={low} and high={high}.")
        if self.log and low <= 0:
            raise ValueError(f"log=True needs low > 0, got low={low}. Raise low or drop log.")
        self._set(low=low, high=high, log=bool(self.log))
        if self.step is not None:
            self._set(step=self._bound("step", within("step", self.step, "(0, inf)")))
            if math.isfinite(high - low):
                first, last, step = (Decimal(str(x)) for x in (low, high, self.step))
                steps = int((last - first) / step + Decimal("1e-9"))
                self._set(high=min(high, type(low)(first + steps * step)))
        if self.spread is not None:
            self._set(spread=within("spread", self.spread, "(0, inf)"))
        if self.start is not None:
            self._set(start=self._inside("start", self.start))

    def _bound(self, name: str, given: Any) -> float:
        """Check a bound or a step, and convert it to this dimension's type of number."""
        value = number(name, given)
        if math.isnan(value):
            raise ValueError(f"{name} is NaN. Give a number, or None for an open side.")
        return value

    def _inside(self, name: str, given: Any) -> float:
        """Return `given` as a float, after checking that it is finite and within the bounds."""
        value = number(name, given)
        if not (math.isfinite(value) and float(self.low) <= value <= float(self.high)):
            raise ValueError(f"{name} must lie from {self.low} to {self.high}, got {given!r}.")
        return value

    @property
    def parts(self) -> Sequence[Dimension]:
        return self.__dict__.get("_entries") or (self,)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the parameter's value, which is () for a single number."""
        return (self.size,) if isinstance(self.size, int) else tuple(self.size or ())

    @property
    def width(self) -> int:
        return math.prod(self.shape) if self.size else 1

    def entry_names(self, name: str) -> list[str]:
        """Return a name for each entry, such as "u[3][1]", or else the name alone."""
        return [name + "".join(f"[{i}]" for i in index) for index in np.ndindex(self.shape)]

    @property
    def origin(self) -> float:
        """The value from which steps are counted: the first finite bound, or else zero."""
        return next((end for end in (self.low, self.high) if math.isfinite(end)), 0)

    @property
    def count(self) -> float:
        if self.size:
            return math.prod(float(entry.count) for entry in self.parts)
        if self.low == self.high:
            return 1
        steps = (self.high - self.low) / self.step if self.step else math.inf
        return round(steps) + 1 if math.isfinite(steps) else math.inf

    @property
    def discrete(self) -> bool:
        return self.step is not None

    def to_value(self, cells: Sequence[float]) -> Any:
        return np.array(cells).reshape(self.shape) if self.size else cells[0]

    def to_cells(self, name: str, value: Any) -> list[float]:
        if not self.size:
            return [self._inside(name, value)]
        values = numbers(name, value)
        if values.shape != self.shape:
            wanted = " by ".join(map(str, self.shape))
            raise ValueError(f"{name} must hold {wanted} numbers, got shape {values.shape}.")
        entries = zip(self.parts, self.entry_names(name), values.ravel().tolist(), strict=True)
        return [entry.to_cells(label, item)[0] for entry, label, item in entries]


@dataclass(frozen=True, repr=False)
class Integer(Real):
    """A whole number from `low` to `high`, both included. A bound of None means no limit.

    Args:
        log: Search on a logarithmic scale.
        step: Allow only low, low + step, and so on.
        start: The centre of the first model, the distribution that the search begins with. The
            self-setting methods evaluate this value first.
        spread: The standard deviation of the first model. With `log`, it is the deviation of the
            natural logarithm. None chooses it in the same way as for `Real`.
        size, when: As for `Real`.

    Raises:
        ValueError: The range is empty, or does not suit `log`, `step`, `start` or `spread`.

    Example:
        >>> from mras_adapters import Integer, Optimizer
        >>> sorted(c.params["n"] for c in Optimizer({"n": Integer(2, 6, step=2)}).ask(3))
        [2, 4, 6]
    """

    _: KW_ONLY
    step: Any = 1

    def __post_init__(self) -> None:
        self._set(step=whole("step", self.step, 1))
        super().__post_init__()

    def _bound(self, name: str, given: Any) -> float:
        if isinstance(given, int | np.integer):
            return int(given)
        value = super()._bound(name, given)
        if math.isfinite(value) and value % 1:
            raise ValueError(f"{name} of an Integer must be whole, got {given!r}. Use Real.")
        return int(value) if math.isfinite(value) else value

    def to_value(self, cells: Sequence[float]) -> Any:
        if self.size:
            pairs = zip(self.parts, cells, strict=True)
            return np.array([entry.to_value([cell]) for entry, cell in pairs]).reshape(self.shape)
        value = int(cells[0])
        if abs(value) < 2**53 and abs(self.origin) < 2**52:
            return value
        # At this magnitude a float cannot hold every integer, so it may be off the grid or outside
        # the bounds. Correct it in integer arithmetic.
        return min(max(value - (value - self.origin) % self.step, self.low), self.high)

    def to_cells(self, name: str, value: Any) -> list[float]:
        cells = super().to_cells(name, value)
        if cells[0] % 1:
            raise ValueError(f"{name} must be a whole number, got {value!r}.")
        return cells


@dataclass(frozen=True, eq=False, repr=False)
class Categorical(Dimension):
    """A parameter that takes one of `choices`, which may be any objects.

    Args:
        prior: The probability of each choice when the search begins. None makes them equal.
        ordered: Whether neighbours in `choices` behave alike, as sizes do. The search then treats
            a choice's position as a whole number. With a `prior`, that number starts at the
            prior's mean position, and has the prior's deviation.
        when: As for `Real`.

    Raises:
        ValueError: `choices` is empty, or `prior` does not hold one probability for each choice.

    Example:
        >>> from mras_adapters import Categorical, Optimizer
        >>> Optimizer({"f": Categorical([min, max])}).run(lambda f: f(1, 2), 2).best.params
        {'f': <built-in function min>}
    """

    choices: Any
    _: KW_ONLY
    prior: Any = None
    ordered: bool = False
    when: Any = None

    def __post_init__(self) -> None:
        self._check_when()
        unordered = isinstance(self.choices, str | bytes | set | frozenset)
        if unordered or not isinstance(self.choices, Iterable):
            raise TypeError(f"choices must be a list or tuple, got {self.choices!r:.80}.")
        if isinstance(self.choices, Sized) and len(self.choices) > MAX_CHOICES:
            raise ValueError(f"choices may hold at most {MAX_CHOICES:,} items. Use Integer.")
        listed = tuple(self.choices.tolist() if hasattr(self.choices, "tolist") else self.choices)
        self._set(choices=listed, ordered=bool(self.ordered))
        if not listed:
            raise ValueError("choices is empty. Give at least one.")
        if self.prior is not None:
            self._set(prior=tuple(_odds("prior", self.prior, (len(listed),)).tolist()))

    @property
    def parts(self) -> Sequence[Dimension]:
        if not self.ordered:
            return (self,)
        places = np.arange(len(self.choices))
        if self.prior is None:
            return (Integer(0, places[-1]),)
        mean = np.average(places, weights=self.prior)
        # A twelfth is the variance within one step, and keeps the deviation above zero.
        variance = np.average((places - mean) ** 2, weights=self.prior) + 1 / 12
        return (Integer(0, places[-1], start=round(mean), spread=math.sqrt(variance)),)

    @property
    def count(self) -> float:
        return len(self.choices)

    def to_value(self, cells: Sequence[float]) -> Any:
        return self.choices[int(cells[0])]

    def to_cells(self, name: str, value: Any) -> list[float]:
        # 1, 1.0 and True compare equal. So look first for the identical object, then for an equal
        # choice of the same type, and only then for any equal choice.
        for match in (
            lambda choice: choice is value,
            lambda choice: type(choice) is type(value) and equal(choice, value),
            lambda choice: equal(choice, value),
        ):
            for index, choice in enumerate(self.choices):
                if match(choice):
                    return [index]
        raise ValueError(f"{name} must be one of {self.choices!r:.200}, got {value!r:.80}.")


@dataclass(frozen=True, eq=False, repr=False)
class Permutation(Dimension):
    """An order of the items 0 to `size` - 1, as a tuple.

    Args:
        cyclic: Treat the order as a round trip. Every order then begins with item 0.
        transitions: A square matrix whose entry (i, j) is the relative chance that item j follows
            item i when the search begins. None makes all of the chances equal.
        start: An order that you have already. The self-setting methods evaluate it first, and
            search on from it if it is better than their first few draws.
        when: As for `Real`.

    Raises:
        ValueError: `size` is too small or too large, `transitions` has the wrong shape, or
            `start` is no order of the items.

    Example:
        >>> from mras_adapters import Optimizer, Permutation
        >>> Optimizer({"tour": Permutation(5, cyclic=True)}).ask().params["tour"][0]
        0
    """

    size: int
    _: KW_ONLY
    cyclic: bool = False
    transitions: Any = None
    start: Any = None
    when: Any = None

    def __post_init__(self) -> None:
        self._check_when()
        self._set(size=whole("size", self.size, 1, MAX_PERMUTATION), cyclic=bool(self.cyclic))
        if self.transitions is not None:
            self._set(transitions=_odds("transitions", self.transitions, (self.size, self.size)))
        if self.start is not None:
            self._set(start=self.to_value(self.to_cells("start", self.start)))

    @property
    def width(self) -> int:
        return self.size

    @property
    def count(self) -> float:
        # 170! is the largest factorial that a float can hold.
        return math.factorial(min(self.size - self.cyclic, 170))

    def to_value(self, cells: Sequence[float]) -> Any:
        return tuple(map(int, cells))

    def to_cells(self, name: str, value: Any) -> list[float]:
        order = numbers(name, value)
        if order.shape != (self.size,) or (np.sort(order) != np.arange(self.size)).any():
            raise ValueError(f"{name} must hold 0 to {self.size - 1} once each, got {value!r:.80}.")
        return list(np.roll(order, -order.argmin()) if self.cyclic else order)


class Family(Protocol):
    """A family of distributions over single numbers, for `Custom`.

    The search updates a distribution by averaging its old and newly fitted parameters. So choose
    parameters that are expected values, such as the mean, where the family has them.

    Example:
        >>> from scipy.stats import poisson
        >>> from mras_adapters import Custom, Optimizer
        >>> class Poisson:
        ...     def initial(self):
        ...         return 5.0
        ...
        ...     def sample(self, mean, rng, count):
        ...         return rng.poisson(mean, count)
        ...
        ...     def log_density(self, mean, values):
        ...         return poisson.logpmf(values, mean)
        ...
        ...     def fit(self, values, weights):
        ...         return weights @ values
        >>> Optimizer({"n": Custom(Poisson())}, seed=0).run(lambda n: abs(n - 7), 40).best.params
        {'n': 7}
    """

    def initial(self) -> Any:
        """Return the parameters that the search begins with, as a number or an array."""

    def sample(self, parameters: Array, rng: Rng, count: int) -> Any:
        """Return `count` values drawn with `rng` from the distribution with `parameters`.

        If the values are an array of integers, the objective receives an `int`.
        """

    def log_density(self, parameters: Array, values: Array) -> Any:
        """Return the log density or log mass of each of `values`, given `parameters`."""

    def fit(self, values: Array, weights: Array) -> Any:
        """Return the parameters of greatest weighted likelihood. The weights sum to one."""


@dataclass(frozen=True, eq=False, repr=False)
class Custom(Dimension):
    """A number that is modelled by a `family` of your own; see `Family`.

    `when` is as for `Real`.

    Raises:
        TypeError: `family` lacks one of the four methods.
        ValueError: `family.sample` returns an array of the wrong shape.

    Example:
        >>> from mras_adapters import Custom
        >>> Custom(object())
        Traceback (most recent call last):
        TypeError: family has no method initial(). See mras_adapters.Family.
    """

    family: Family
    _: KW_ONLY
    when: Any = None

    def __post_init__(self) -> None:
        self._check_when()
        for needed in ("initial", "sample", "log_density", "fit"):
            if not callable(getattr(self.family, needed, None)):
                raise TypeError(f"family has no method {needed}(). See mras_adapters.Family.")
        parameters = numbers("family.initial()", self.family.initial())
        probe = np.asarray(self.family.sample(parameters, np.random.default_rng(0), 2))
        if probe.shape != (2,):
            raise ValueError(f"family.sample() must give shape (count,), got {probe.shape} for 2.")
        self._set(_type=int if probe.dtype.kind in "iu" else float)

    def to_value(self, cells: Sequence[float]) -> Any:
        return self.__dict__["_type"](cells[0])

    def to_cells(self, name: str, value: Any) -> list[float]:
        return [within(name, value, "(-inf, inf)")]


def _plain(wanted: Any) -> Any:
    """Return a range or a set of choices as a list, which a checkpoint can store."""
    if isinstance(wanted, set):
        return sorted(wanted, key=repr)
    return list(wanted) if isinstance(wanted, range) else wanted


def _checked_size(given: Any) -> int | tuple[int, ...]:
    """Return a length as an int, and a shape with several axes as a tuple."""
    lengths = given if isinstance(given, tuple | list) and given else [given]
    shape = tuple(whole("size", length, 1, MAX_DIMENSIONS) for length in lengths)
    if math.prod(shape) > MAX_DIMENSIONS:
        raise ValueError(f"size={shape} has too many entries; the limit is {MAX_DIMENSIONS:,}.")
    return shape if len(shape) > 1 else shape[0]


def _each(name: str, given: Any, shape: tuple[int, ...]) -> list[Any]:
    """Return an option's value for each entry of an array."""
    values = np.array(given, dtype=object)
    try:
        return list(np.broadcast_to(values, shape).flat)
    except ValueError:
        raise ValueError(
            f"{name} has shape {values.shape} for a size of {shape}. Give one value, or one for "
            "each entry."
        ) from None


def as_tuples(values: Array) -> tuple[Any, ...]:
    """Return an array as nested tuples, which can be hashed and compared."""
    return tuple(values.tolist() if values.ndim == 1 else map(as_tuples, values))


def _odds(name: str, given: Any, shape: tuple[int, ...]) -> Array:
    """Return `given` as an array of relative probabilities, after checking it."""
    odds = numbers(name, given)
    if odds.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got {odds.shape}.")
    if not (np.isfinite(odds).all() and (odds >= 0).all() and odds.any()):
        raise ValueError(f"{name} must be finite, not negative and not all zero.")
    return odds


def equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    try:
        return bool(a == b)
    except (TypeError, ValueError):  # containers of arrays have no single truth value
        return False
