"""Background work in daemon threads, which never keep Ctrl-C waiting for the compiler."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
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
