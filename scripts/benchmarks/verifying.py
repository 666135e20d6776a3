"""Times the verifier against the search, and against the verifier of another checkout.

Verifying is timed in processor seconds, after any compiling.
The two verifiers take turns on each file.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path
from subprocess import PIPE, Popen

from common import instances, parser, print_table

import thiefkit
from thiefkit.catalogue.known import by_name

BOUND_SECONDS, PROOF_SECONDS = 10, 120
# Any checkout can run this. It answers each line of two paths with a bound and the seconds.
VERIFIER = """
import json, sys, time, thiefkit
for line in sys.stdin:
    instance, certificate = json.loads(line)
    instance, certificate = thiefkit.read(instance), thiefkit.Certificate.load(certificate)
    thiefkit.verify(instance, certificate)
    started = time.process_time()
    bound = thiefkit.verify(instance, certificate).bound
    print(json.dumps([bound, time.process_time() - started]), flush=True)
"""


def groups() -> dict[str, list[str]]:
    """The files that have a row of our own in the shipped table."""
    ttp, thop = (
        [name for name in thiefkit.benchmarks(*sets) if name.startswith("eil51_")]
        for sets in (["ttp"], ["thop", "thop-orienteering"])
    )
    listed = {"category": thiefkit.benchmarks("category"), "eil51 TTP": ttp, "eil51 ThOP": thop}
    solved = {name for name, known in by_name().items() if known.best is not None}
    return {title: [name for name in names if name in solved] for title, names in listed.items()}


def searched(path: Path, folder: Path, wants_optimum: bool) -> tuple[Path, float]:
    """A certificate and the seconds of its search, which is done only once for each folder."""
    certificate, timing = (folder / f"{path.stem}.{suffix}" for suffix in ("npz", "seconds"))
    if not timing.exists():
        instance = thiefkit.read(path)
        found = (
            thiefkit.solve(instance, time_limit=PROOF_SECONDS)
            if wants_optimum
            else thiefkit.bound(instance, time_limit=BOUND_SECONDS)
        )
        assert found.certificate is not None
        found.certificate.save(certificate)
        timing.write_text(str(found.seconds))
    return certificate, float(timing.read_text())


def verified(verifier: Popen[str], *paths: Path) -> tuple[float, float]:
    assert verifier.stdin is not None
    assert verifier.stdout is not None
    print(json.dumps([str(path.resolve()) for path in paths]), file=verifier.stdin, flush=True)
    bound, seconds = json.loads(verifier.stdout.readline())
    if bound is None:
        sys.exit(f"{paths[-1]} is refused")
    return bound, seconds


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("other", help="the Python of the other checkout")
    arguments.add_argument("folder", type=Path, help="keeps the certificates between runs")
    options, rows = arguments.parse_args(), defaultdict(list)
    here, there = (
        Popen([python, "-P", "-c", VERIFIER], stdin=PIPE, stdout=PIPE, text=True)
        for python in (sys.executable, options.other)
    )
    with here, there:
        for title, names in groups().items():
            (folder := options.folder / title).mkdir(parents=True, exist_ok=True)
            for path in instances(options, names):
                certificate, search = searched(path, folder, wants_optimum=title != "category")
                (new, ours), (old, theirs) = (verified(v, path, certificate) for v in (here, there))
                rows[title].append((search, ours, theirs, abs(new - old) / max(abs(old), 1)))
    header = ["Files", "Count", "Search", "Verifying", "The other's", "Worst ratio to the other"]
    print_table(
        [*header, "Worst share of the search", "Largest change of a bound"],
        [
            [
                title,
                len(group),
                *(f"{sum(row[column] for row in group):.1f} s" for column in range(3)),
                f"{max(ours / theirs for _, ours, theirs, _ in group):.2f}",
                f"{max(ours / search for search, ours, _, _ in group):.2f}",
                f"{max(change for *_, change in group):.0e}",
            ]
            for title, group in rows.items()
        ],
    )


if __name__ == "__main__":
    main()
