"""`thiefkit crosscheck`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from thiefkit.cli.display import live_line
from thiefkit.cli.max_gap import parse_max_gap
from thiefkit.cli.options import check_outputs
from thiefkit.experiments.crosscheck import PROOF_SECONDS, SEEDS
from thiefkit.problem import InputError
from thiefkit.problem.output import write_atomically


def crosscheck(
    *,
    instances: Annotated[
        list[Path] | None,
        Argument(
            metavar="[INSTANCE]...",
            help="Small files, folders or benchmarks. Default: a built-in suite.",
        ),
    ] = None,
    solver: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="As in gats, gats:KEY=VALUE or FILE.py:FUNCTION. Repeatable. Default: every "
            "heuristic.",
        ),
    ] = None,
    command: Annotated[
        list[str] | None,
        Option(
            metavar="TEXT",
            help="An outside program, as 'PROGRAM {instance} {output}'. It may also be given "
            "{seed} and {time_limit}. Repeatable.",
        ),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Run seeds 1 to N.")] = SEEDS,
    time_limit: Annotated[
        float | None,
        Option(metavar="S", help="Seconds a run. Default: 0.1 for a heuristic, 1 for a program."),
    ] = None,
    max_iterations: Annotated[
        int | None, Option(metavar="N", help="Iterations a run, for a verdict that repeats.")
    ] = None,
    max_gap: Annotated[
        str | None,
        Option(metavar="G", help="Fail a run that ends further from the optimum: 0.02 or 2%."),
    ] = None,
    junit: Annotated[Path | None, Option(metavar="FILE", help="Write a JUnit report.")] = None,
    problem: Annotated[
        str | None, Option(metavar="ttp|thop|trip", help="Use only the instances of one problem.")
    ] = None,
    no_odd_cases: Annotated[
        bool, Option("--no-odd-cases", help="Leave the odd cases out of the built-in suite.")
    ] = False,
    proof_time: Annotated[
        float, Option(metavar="S", help="Seconds for each exact method on each instance.")
    ] = PROOF_SECONDS,
) -> None:
    """Hold solvers against the proven optima of small instances."""
    from thiefkit.experiments.crosscheck.junit import junit_xml
    from thiefkit.experiments.crosscheck.session import Crosscheck
    from thiefkit.experiments.crosscheck.summary import summarise
    from thiefkit.experiments.crosscheck.trials import TrialLimits

    limits = TrialLimits(seeds, time_limit, max_iterations, parse_max_gap(max_gap), proof_time)
    check_outputs([junit], instances or [])
    with live_line("preparing"):
        named = instances or [], solver or [], command or []
        session = Crosscheck(*named, limits, problem=problem, odd_cases=not no_odd_cases)
    try:
        for number, instance in enumerate(session.instances, start=1):
            with live_line(f"instance {number} of {len(session.instances)}: {instance.name}"):
                session.check(instance)
    finally:  # After Ctrl-C too, what was found so far is reported.
        summary = summarise(session, Path())
        if junit is not None:
            write_atomically(junit, junit_xml(session))
        print(summary)
    if session.failed:
        raise typer.Exit(1)
    if unchecked := [label for label, trials in session.trials.items() if not trials]:
        raise InputError(f"{unchecked[0]} was not checked: every instance for it was skipped")
