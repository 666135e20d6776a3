"""The curves of a store's runs, as the table that IOHanalyzer's custom import takes.

IOHanalyzer lays the runs of one solver on one instance side by side, with a row for each time. It
misreads a run that lacks one of those times, and fails if there is only one. So these runs share
their times here, from the first at which all of them have a solution.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from thiefkit.experiments.report.curves import curve_of, point_at
from thiefkit.experiments.runs import CurvePoint, Run
from thiefkit.experiments.store import Store

# Shared times multiply the lines. With so many digits, a tenfold span of time has at most 900.
_DIGITS = 3


def trace_rows(store: Store, runs: Sequence[Run]) -> Iterator[dict[str, object]]:
    """For runs that have a solution. IOHanalyzer asks for the first six columns in this order."""
    instances, has_several_limits = store.instances(), len({run.limits for run in runs}) > 1
    groups = defaultdict(list)
    for run in runs:
        groups[run.instance, run.solver, run.limits].append(run)
    for (instance, solver, limits), own in groups.items():
        curves = {run.seed: _in_milliseconds(curve_of(run, store)) for run in own}
        times = _shared_times(list(curves.values()), max(run.seconds or 0.0 for run in own))
        for seed in sorted(curves):
            for time in times:
                point = point_at(curves[seed], time)
                assert point is not None
                yield {
                    "milliseconds": time,
                    "objective": point.objective,
                    "instance": instance,
                    "solver": f"{solver} ({limits})" if has_several_limits else solver,
                    "cities": instances[instance].cities,
                    "seed": seed,
                    "confirmed": int(point.confirmed),
                }


def _in_milliseconds(curve: Sequence[CurvePoint]) -> list[CurvePoint]:
    return [point._replace(seconds=_milliseconds(point.seconds)) for point in curve]


def _shared_times(curves: Sequence[Sequence[CurvePoint]], last_second: float) -> list[int]:
    start = int(max(curve[0].seconds for curve in curves))
    times = {int(point.seconds) for curve in curves for point in curve}
    times.add(max(_milliseconds(last_second), start + 1))
    return sorted(time for time in times if time >= start)


def _milliseconds(seconds: float) -> int:
    """Rounded up, so that no solution seems to have come earlier than it did."""
    whole = max(math.ceil(round(1000 * seconds, 6)), 1)
    step: int = 10 ** max(len(str(whole)) - _DIGITS, 0)
    return math.ceil(whole / step) * step
