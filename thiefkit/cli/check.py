"""`thiefkit check`"""

import math
from pathlib import Path
from typing import Annotated

import typer

from thiefkit.cli.display import describe, format_number, live_line, percentage, print_rows
from thiefkit.cli.options import (
    InstanceArgument,
    JsonOption,
    PlotOption,
    TimeLimitOption,
    check_outputs,
    check_plot,
    note,
    print_json,
    read_instance,
    save_plot,
)
from thiefkit.cli.standing import standing_keys, standing_rows
from thiefkit.problem import evaluate
from thiefkit.problem.formats.solutions import read_solution
from thiefkit.problem.rounding import objective_error
from thiefkit.problem.tolerances import relative_gap
from thiefkit.solving import DEFAULT_TIME_LIMIT
from thiefkit.solving.start_up import load_libraries


def check(
    instance_file: InstanceArgument,
    solution_file: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A solution file.")],
    gap: Annotated[bool, typer.Option("--gap", help="Also find a bound, and the gap.")] = False,
    time_limit: TimeLimitOption = DEFAULT_TIME_LIMIT,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score anybody's solution, and list the rules that it breaks."""
    instance = read_instance(instance_file)
    solution = read_solution(solution_file, instance)
    check_outputs([plot], [instance_file, solution_file])
    check_plot(plot)
    evaluation = evaluate(instance, solution)

    bound = distance_to_bound = None
    if gap and evaluation.feasible:
        from thiefkit.solving.judging import tightest_bound

        load_libraries()
        with live_line("bounding"):
            bound = tightest_bound(instance, solution, time_limit)
        rounding = objective_error(instance, evaluation)
        distance_to_bound = relative_gap(bound, evaluation.objective, rounding)

    achieved = evaluation.objective if evaluation.feasible else None
    if as_json:
        print_json(
            {
                "feasible": evaluation.feasible,
                "objective": evaluation.objective,
                "violations": evaluation.violations,
            }
            | ({"bound": bound, "gap": distance_to_bound} if gap else {})
            | standing_keys(instance, achieved)
        )
    else:
        figures = {
            name: format_number(value)
            for name in ("objective", "profit", "weight", "time")
            if not math.isnan(value := getattr(evaluation, name))
        }
        print_rows(
            {"instance": describe(instance), "feasible": "yes" if evaluation.feasible else "no"}
        )
        print_rows(figures)
        if bound is not None:
            print_rows({"bound": format_number(bound), "gap": percentage(distance_to_bound)})
        print_rows(standing_rows(instance, achieved))
        for violation in evaluation.violations:
            print_rows({"violation": violation})

    if not evaluation.feasible:
        if plot is not None:
            note("note: an infeasible solution is not plotted")
        raise typer.Exit(1)
    save_plot(instance, solution, plot)
