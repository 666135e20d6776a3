"""Background work in daemon threads, which never keep Ctrl-C waiting for the compiler."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import TypeVar

from thiefkit.problem.budget import Budget

T = TypeVar("T")


def start(work: Callable[[], T], budget: Budget) -> Future[T]:
    """Run `work` in a thread. If it fails, the budget stops, which ends the other threads too."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            result = work()
        except BaseException as error:
            budget.stop()
            outcome.set_exception(error)
        else:
            outcome.set_result(result)

    threading.Thread(target=run, name="thiefkit-search", daemon=True).start()
    return outcome


def side_by_side(jobs: Sequence[Callable[[], T]], budget: Budget) -> list[T]:
    """Run the first job in this thread, and start the others. It waits for all, even on failure."""
    others = [start(job, budget) for job in jobs[1:]]
    try:
        first = jobs[0]()
    except BaseException:
        budget.stop()
        raise
    finally:
        wait(others)
    return [first, *(other.result() for other in others)]
