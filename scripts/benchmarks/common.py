"""What the benchmark scripts share: their options, the data folder, campaigns and tables."""

import argparse
import csv
import resource
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from thiefkit.cli.campaign_progress import campaign_progress
from thiefkit.experiments.bench import campaign
from thiefkit.experiments.runs import Run
from thiefkit.problem.instance import Instance

_DATA = Path(__file__).resolve().parents[3] / "shared"


def parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the options that every benchmark has."""
    options = argparse.ArgumentParser(description=description)
    add = options.add_argument
    add("--data", type=Path, default=_DATA, help="the folder that holds data/ and reference/")
    add("--only", action="append", metavar="PATTERN", help="just these instances; may be repeated")
    add("--store", type=Path, help="keep the runs in this file, and do only those that it lacks")
    add("--workers", type=int, default=1, help="runs at once (default: 1)")
    return options


def reference(options: argparse.Namespace, file_name: str) -> dict[str, dict[str, str]]:
    """The rows of a CSV file in reference/, by their first column."""
    with _existing(options.data / "reference" / file_name).open(newline="") as file:
        return {next(iter(row.values())): row for row in csv.DictReader(file)}


def thop_sample(options: argparse.Namespace) -> list[str]:
    """The names of the 48 ThOP files that stand for the benchmark."""
    return _existing(options.data / "reference" / "thop-sample.txt").read_text().split()


def instances(
    options: argparse.Namespace, folder: str, names: Iterable[str] | None = None
) -> list[Path]:
    """The files in data/FOLDER, or those named, in that order; less what --only leaves out."""
    directory = _existing(options.data / "data" / folder)
    files = {file.stem: file for file in sorted(directory.iterdir())}
    chosen = [name for name in (files if names is None else names) if selected(options, name)]
    if absent := [name for name in chosen if name not in files]:
        sys.exit(f"{directory} lacks {', '.join(absent)}")
    return [files[name] for name in chosen]


def selected(options: argparse.Namespace, name: str) -> bool:
    """Whether --only lets this instance through."""
    return any(fnmatch(name, pattern) for pattern in options.only or ["*"])


def bench(
    options: argparse.Namespace,
    sources: Sequence[Path | Instance],
    solvers: Sequence[Any],
    *,
    bound: bool = False,
    **settings: Any,
) -> list[Run]:
    """Run a campaign with the settings of `campaign.bench`, and return all its runs."""
    if not sources:
        return []
    with tempfile.TemporaryDirectory() as scratch, campaign_progress() as progress:
        return campaign.bench(
            sources,
            solvers,
            store=options.store or Path(scratch, "runs.db"),
            workers=options.workers,
            bound=bound,
            on_note=progress.note,
            on_progress=progress.update,
            **settings,
        )


def objective_of(run: Run) -> float:
    if run.objective is None:
        sys.exit(f"{run.solver} gave no answer on {run.instance}: {run.error or run.status}")
    return run.objective


def objectives(runs: Iterable[Run]) -> dict[tuple[str, str], list[float]]:
    """By instance and solver."""
    grouped = defaultdict(list)
    for run in runs:
        grouped[run.instance, run.solver].append(objective_of(run))
    return dict(grouped)


def peak_megabytes(usage: resource.struct_rusage | None = None) -> float:
    """The most memory that a finished child held, or else this process so far."""
    peak = (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join("" if cell is None else str(cell) for cell in cells), "|")
    print(flush=True)


def _existing(path: Path) -> Path:
    if not path.exists():
        sys.exit(f"{path} does not exist: name the data folder with --data")
    return path
