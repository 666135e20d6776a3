"""The bi-objective competitions' files: solutions in a `.x`, and their scores in a `.f`.

A `.x` is read as any other file of solutions.
"""

from pathlib import Path

import numpy as np

from thiefkit.problem.formats.notation import (
    exact_text,
    find_ambiguous_number,
    parse_number,
    space_separated,
)
from thiefkit.problem.formats.output import write_atomically
from thiefkit.problem.formats.text import FilePath, error_at, quoted, read_filled_text
from thiefkit.problem.front import Front
from thiefkit.problem.instance import Instance
from thiefkit.problem.solution import Solution
from thiefkit.problem.types import Floats

SOLUTIONS_SUFFIX, SCORES_SUFFIX = ".x", ".f"
_FORM = "each line is a time and a profit"


def front_paths(path: FilePath) -> tuple[Path, Path]:
    """The `.x` and the `.f` of a name, which may have either ending already."""
    name = str(path)
    stem = name[:-2] if name.lower().endswith((SOLUTIONS_SUFFIX, SCORES_SUFFIX)) else name
    return Path(stem + SOLUTIONS_SUFFIX), Path(stem + SCORES_SUFFIX)


def front_suffix(path: FilePath) -> str:
    """A file's ending, in lower case and without that of gzip."""
    return Path(str(path).lower().removesuffix(".gz")).suffix


def write_front(front: Front, path: FilePath, instance: Instance) -> None:
    """Write a front as the competitions do: solutions in `PATH.x`, and scores in `PATH.f`."""
    solutions_path, scores_path = front_paths(path)
    blocks = (tour_and_plan(point.solution, instance) + "\n" for point in front.points)
    write_atomically(solutions_path, "".join(blocks))
    lines = (f"{exact_text(time)} {exact_text(profit)}\n" for time, profit, _ in front.points)
    write_atomically(scores_path, "".join(lines))


def tour_and_plan(solution: Solution, instance: Instance) -> str:
    """A line with the tour, and a line with a 0 or a 1 for each item."""
    digits = (solution.plan(instance.n_items) + np.uint8(ord("0"))).tobytes().decode()
    return f"{' '.join(map(str, (solution.tour + 1).tolist()))}\n{' '.join(digits)}\n"


def read_scores(path: FilePath) -> Floats:
    """The rows of a `.f` file. It may have comments, and a heading that names time first."""
    lines = [line.partition("#")[0] for line in read_filled_text(path).split("\n")]
    lines = space_separated("\n".join(lines)).split("\n")
    if doubt := find_ambiguous_number(lines):
        cause = f"{quoted(doubt[1][0])} may be a decimal or have its thousands marked"
        raise error_at(path, doubt[0] + 1, cause)
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        values = [parse_number(field.replace(",", ".")) for field in line.split()]
        row = [value for value in values if value is not None and abs(value) < np.inf]
        is_heading = not rows and line.lower().split() == ["time", "profit"]
        if not values or is_heading:
            continue
        if not len(row) == len(values) == 2:
            raise error_at(path, number, f"{quoted(line.strip())} is not two numbers: {_FORM}")
        if min(row) < 0:
            raise error_at(path, number, f"a value is negative: {_FORM}, without a sign")
        rows.append(row)
    if not rows:
        raise error_at(path, 1, f"there are no points: {_FORM}")
    return np.array(rows)
