"""What a person sees: a live line while work goes on, and a summary when it is done."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from thiefkit.problem import Instance
from thiefkit.problem.clock import CLOCK
from thiefkit.solvers import PROBLEM_NAMES

_COMPILING = "loading code, or compiling it on first use (outside the time limit)"


@contextmanager
def live_line(activity: str) -> Iterator[Callable[[float | None, float | None], None]]:
    """On a terminal, show the time, and any best value and gap passed to the yielded function."""
    console = Console(stderr=True)
    started = CLOCK.now()
    figures = ""

    def update(best: float | None, gap: float | None) -> None:
        nonlocal figures
        if best is not None:
            figures = f"  best {format_number(best)}  gap {percentage(gap)}"

    def render() -> Text:
        doing = _COMPILING if CLOCK.paused else activity
        return Text(f"{CLOCK.now() - started:5.1f} s{figures}  {doing}", no_wrap=True)

    if not console.is_terminal:
        yield update
        return
    with Live(console=console, get_renderable=render, transient=True, redirect_stdout=False):
        yield update


def print_rows(rows: Mapping[str, str], width: int = 10) -> None:
    for label, text in rows.items():
        print(f"{label:<{width}} {text}")


def describe(instance: Instance) -> str:
    sizes = f"{instance.n_cities:,} cities, {instance.n_items:,} items"
    return f"{instance.name} ({PROBLEM_NAMES[instance.problem]}, {sizes})"


def format_number(value: float | None) -> str:
    if value is None:
        return "unknown"
    return f"{value:.6g}" if abs(value) < 1 else f"{value:.3f}".rstrip("0").rstrip(".")


def percentage(share: float | None) -> str:
    if share is None:
        return "unknown"
    # An open gap must not look closed.
    return "<0.01%" if 0 < share < 1e-4 else f"{share:.2%}"
