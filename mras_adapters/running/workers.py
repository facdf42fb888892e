"""Where evaluations run, and the progress bar that counts them."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from .._common import require, whole
from ..engine import Engine


@contextmanager
def opened(workers: Any) -> Iterator[Any]:
    """An executor or a map-like callable. Only a pool that is made here is closed here."""
    if hasattr(workers, "get_executor"):  # a Dask client, which must not merge equal calls
        yield workers.get_executor(pure=False)
    elif hasattr(workers, "submit") or callable(workers):
        yield workers
    elif hasattr(workers, "map"):
        yield workers.map
    elif workers == 1:
        yield map
    else:
        count = None if workers == -1 else whole("workers (or -1 for all cores)", workers, 1)
        pool = ProcessPoolExecutor(count)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def evaluate(
    workers: Any, function: Callable[[Any], Any], items: Sequence[Any]
) -> Iterator[tuple[int, Any]]:
    """Positions and results in order. Results that finished come before any exception."""
    if not hasattr(workers, "submit"):
        count = 0
        for count, result in enumerate(workers(function, items), 1):
            yield count - 1, result
        if count != len(items):
            raise ValueError(f"workers gave {count} results for {len(items)}. It must act as map.")
        return
    futures = [workers.submit(function, item) for item in items]
    for position, future in enumerate(futures):
        try:
            result = future.result()
        except BaseException:
            yield from salvage(dict(enumerate(futures[position + 1 :], position + 1)))
            raise
        yield position, result


def salvage(futures: dict[int, Any]) -> Iterator[tuple[int, Any]]:
    """Cancel what has not finished, and give the results of what has."""
    for key, future in futures.items():
        if not future.cancel() and future.done() and future.exception() is None:
            yield key, future.result()


@contextmanager
def progress_bar(shown: bool, engine: Engine, total: int | None) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number of evaluations so far."""
    if not shown:
        yield lambda done: None
        return
    with require("tqdm.auto", "report").tqdm(total=total) as bar:

        def show(done: int) -> None:
            if len(engine.signs) == 1 and (best := engine.best()) is not None:
                bar.set_postfix(best=best.losses[0, 0] * engine.signs[0], refresh=False)
            bar.update(done - bar.n)

        yield show
