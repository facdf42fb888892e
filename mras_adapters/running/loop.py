"""The loop that runs evaluations. However the loop ends, every result that came in is kept."""

import math
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from .._common.checks import outside_level
from ..checkpoints.checkpoint import Checkpoint
from ..engine import Engine
from ..results.record import Results
from .batch import Batch
from .options import RunOptions
from .raised import EvaluationTimeout, Lost, Raised
from .signals import Signals
from .workers.base import POLL_SECONDS, Call, Serial, Skipped

# With evaluations in flight, the loop asks for new points for at most this many seconds before it
# collects and saves the results that have come in.
_MOST_ASKING_SECONDS = 0.005


class Job(ABC):
    """What an entry point supplies to the loop: its objective, and its rule for when to stop."""

    engine: Engine
    call: Call
    synchronous = False  # see `Engine.ask`

    def advance(self) -> None:  # noqa: B027
        """Decide from the results so far how the job goes on, before `left` is read."""

    @abstractmethod
    def left(self) -> float:
        """Return how many more results the job wants."""

    def given(self) -> Batch | None:
        """Return a batch that the job supplies itself, to run before the search's next batch."""
        return None

    def asks(self, count: int, is_exact: bool) -> Results:
        """Return the search's next batch. The count `is_exact` if the caller has chosen it."""
        return self.engine.ask(count, self.synchronous)

    @abstractmethod
    def tasks(self, batch: Batch) -> list[tuple[Any, Any]]:
        """Return each evaluation's place in the batch, and the argument for the objective.

        A point that is done already gets no task.
        """

    @abstractmethod
    def read(self, batch: Batch, place: Any, value: Any) -> None:
        """Store the objective's `value` in the batch's results, or raise if it is invalid."""

    def count(self, batch: Batch, place: Any) -> None:  # noqa: B027
        """Count an evaluation that has given a result, or whose exception has been caught."""

    def finished(self, batch: Batch) -> None:  # noqa: B027
        """Note that a whole batch has been told to the engine."""

    def notify(self) -> None:  # noqa: B027
        """Run the caller's callbacks, once a batch has been saved."""

    def notes(self) -> dict[str, Any]:
        """Return the job's own data, which a checkpoint stores beside the engine."""
        return {}

    @abstractmethod
    def partial_result(self, error: BaseException) -> Any:
        """Return the results so far, to attach to `error`, without running the user's code."""


@contextmanager
def results_attached(partial_result: Callable[[BaseException], Any]) -> Iterator[None]:
    """Attach the results so far, which the function gives, to any exception."""
    try:
        yield
    except BaseException as error:
        note = "The results so far are this exception's partial_result."
        error.__dict__["partial_result"] = partial_result(error)
        if note not in getattr(error, "__notes__", ()):
            error.add_note(note)
        raise


class Loop:
    """Runs a job's evaluations on the workers, tells their results, and saves the checkpoint.

    `show` is called whenever results have been told, to update a display of progress.
    """

    def __init__(
        self,
        job: Job,
        options: RunOptions,
        checkpoint: Checkpoint | None = None,
        show: Callable[[], None] = lambda: None,
    ) -> None:
        self._job, self._engine, self._options = job, job.engine, options
        self._checkpoint, self._show = checkpoint, show
        self._signals = Signals()
        self._workers = options.new_workers(job.call, self._signals)
        self._batches: list[Batch] = []
        self._has_more_to_begin = False
        self._error: BaseException | None = None
        if options.in_flight is not None and not self._workers.streams:
            raise ValueError("in_flight needs workers to be an executor or a count above 1.")

    def run(self) -> None:
        with self._signals.installed():
            self._warn_of_idle_workers()
            self._attempt(self._work)
            self._attempt(self._workers.stop, abruptly=self._interrupted())
            for step in (self._take_results, self._finish_all, self._save):
                self._attempt(step)
        self._attempt(self._signals.deliver)
        if self._error is not None:
            raise self._error

    def _attempt(self, step: Callable[..., None], *args: Any, **options: Any) -> None:
        """Run `step`. If it raises, keep the error until the loop has cleaned up."""
        try:
            step(*args, **options)
        except BaseException as error:
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        """Keep an error to raise at the end of the run. Other errors become notes on that error.

        The first error is the one to raise, unless a later error is an order to stop, such as
        Ctrl-C.
        """
        first, other = self._error, error
        if first is None or (isinstance(first, Exception) and not isinstance(error, Exception)):
            self._error, other = error, first  # type: ignore[assignment]
        if other is not None and self._error is not None and repr(other) != repr(self._error):
            note = f"The run also met {type(other).__name__}: {other}"
            if note not in getattr(self._error, "__notes__", ()):
                self._error.add_note(note)

    def _interrupted(self) -> bool:
        """Return whether the kept error is an order to stop, such as Ctrl-C or `SystemExit`."""
        return not isinstance(self._error, Exception | None)

    def _work(self) -> None:
        """Begin batches and collect their results until the job wants no more.

        After an error or the timeout, no new evaluation begins, but running evaluations may finish.
        """
        most_batches = self._options.in_flight or 1
        while True:
            self._has_more_to_begin = False
            has_room = len(self._batches) < most_batches
            if has_room and self._error is None and not self._options.timed_out():
                self._attempt(self._begin_batches)
            if self._error is not None or self._options.timed_out():
                self._workers.withdraw()
                if self._interrupted():
                    return
            busy = self._workers.wait(0 if self._has_more_to_begin else POLL_SECONDS)
            arrived = bool(self._workers.finished)
            self._take_results()
            ended = [batch for batch in self._batches if not batch.running and batch.done.all()]
            if ended:
                self._attempt(self._end_batches, ended)
            elif arrived:
                self._attempt(self._save_if_due)
            elif not (busy or self._has_more_to_begin):
                return

    def _begin_batches(self) -> None:
        job, options = self._job, self._options
        pause_at = math.inf
        while len(self._batches) < (options.in_flight or 1):
            self._signals.deliver()
            if time.monotonic() >= pause_at:
                self._has_more_to_begin = True
                return
            pause_at = min(pause_at, time.monotonic() + _MOST_ASKING_SECONDS)
            job.advance()
            left = job.left() - len(self._batches)
            if left <= 0:
                return
            size = 1 if options.in_flight else options.batch_size
            batch = self._cut_off_batch(left)
            if batch is None:
                with self._signals:  # `given` may run the caller's code, so let signals in.
                    batch = job.given()
            batch = batch or self._next_batch(size, left)
            self._batches.append(batch)
            if options.in_flight:
                batch.hold()
            tasks = job.tasks(batch)
            batch.running = len(tasks)
            self._workers.add(((batch, place), item) for place, item in tasks)

    def _cut_off_batch(self, left: float) -> Batch | None:
        """Return the batch that an earlier run left with gaps, so that it can be told in order.

        Return None if there is no such batch, or if this run will not fill all of its gaps.
        """
        engine = self._engine
        if not engine.log.early or self._batches or self._options.in_flight or engine.log.forgotten:
            return None
        early = engine.log.early_records()
        last = early[-1].number
        gaps = [number for number in engine.pending if number < last]
        if not 0 < len(gaps) <= left:
            return None
        held = {**{int(record.number): record for record in early}, **engine.pending}
        engine.rebuild(results=engine.log.between(0, engine.log.told_in_turn), early=0)
        for number in sorted(held):
            engine.pending.hold(held[number])
        numbers = list(engine.pending)
        size = min(len(early) + left, self._options.batch_size or math.inf, len(numbers))
        batch = Batch.of_pending(engine, numbers[: max(int(size), len(early) + len(gaps))])
        for record in early:
            batch.restore(record)
        return batch

    def _next_batch(self, size: int | None, left: float) -> Batch:
        """Return a batch of pending asks that are not running, or else of new asks."""
        running = {number for batch in self._batches for number in batch.numbers}
        idle = [number for number in self._engine.pending if number not in running]
        count = int(min(size or len(idle) or self._engine.next_batch_size(), left))
        if idle:
            return Batch.of_pending(self._engine, idle[:count])
        region = self._engine.space.region
        # Constraint functions are the caller's code, and may be slow, so let signals in.
        with self._signals if region is not None and region.has_functions else nullcontext():
            return Batch(self._engine, self._job.asks(count, is_exact=size is not None))

    def _take_results(self) -> None:
        while self._workers.finished:
            (batch, place), value = self._workers.finished.popleft()
            batch.running -= 1
            if isinstance(value, Skipped):
                continue
            if isinstance(value, Lost):
                self._fail(value.error)
                continue
            try:
                if isinstance(value, Raised):
                    raise value.error
                self._job.read(batch, place, value)
            except EvaluationTimeout as error:
                self._attempt(_warn, f"An evaluation counts as a failure, since {error}.")
            except self._options.catch as error:
                message = f"An evaluation counts as a failure, since it raised {error!r}."
                self._attempt(_warn, message)
            except BaseException as error:
                self._fail(error)
                continue
            batch.done[place] = True
            self._job.count(batch, place)

    def _end_batches(self, ended: list[Batch]) -> None:
        for batch in ended:
            self._batches.remove(batch)
            batch.finish()
            self._job.finished(batch)
        self._save_if_due()
        self._show()
        if self._error is None:
            with self._signals:
                self._job.notify()

    def _finish_all(self) -> None:
        while self._batches:
            batch = self._batches.pop(0)
            batch.finish()
            if batch.done.all():
                self._job.finished(batch)
        self._show()

    def _save_if_due(self) -> None:
        """Save the checkpoint. A serial run saves only when the checkpoint says a save is due.

        Only in a serial run does a short time since the last save show that the new results were
        cheap, and would be little loss in a crash.
        """
        if self._checkpoint is None:
            return
        if not isinstance(self._workers, Serial) or self._checkpoint.is_due(self._engine.log.count):
            self._save()

    def _save(self) -> None:
        if self._checkpoint is not None:
            early = [record for batch in self._batches for record in batch.tell_in_order()]
            self._checkpoint.save(self._engine, self._job.notes(), early)

    def _warn_of_idle_workers(self) -> None:
        options, count = self._options, self._workers.count
        if options.batch_size or options.in_flight or not 1 < count < math.inf:
            return
        size = self._engine.update().usual_batch_size()
        if size < min(count, self._job.left()):
            _warn(
                f"The search chose batches of {size}, so {count - size} of {count} workers will "
                f"idle. Pass batch_size={count} to use them all."
            )


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=outside_level())
