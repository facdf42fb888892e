"""The progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._common.hosts import require
from ..engine import Engine


@contextmanager
def progress_bar(
    shown: bool, engine: Engine, total: float | None, done: Callable[[], int]
) -> Iterator[Callable[[], None]]:
    """Show a progress bar if `shown`, and yield a function that updates it to `done()`."""
    if not shown:
        yield lambda: None
        return
    with require("tqdm.auto", "report").tqdm(total=total, initial=done()) as bar:

        def show() -> None:
            best = engine.best() if engine.problem.objectives == 1 else None
            if best is not None:
                bar.set_postfix(best=best.losses[0, 0] * engine.problem.signs[0], refresh=False)
            bar.update(done() - bar.n)

        yield show
