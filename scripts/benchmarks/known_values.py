"""Rewrites the shipped table of known values from the reference tables.

thiefkit's own columns are kept, and `best` rises to any better run in the stores named. A
fingerprint is taken from each file that is at hand, and kept where the file is not.
"""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

from common import choose_data, parser, reference

import thiefkit
from thiefkit.catalogue.local_files import LocalFiles
from thiefkit.catalogue.names import catalogue
from thiefkit.catalogue.tables import read_table
from thiefkit.experiments.store import open_store
from thiefkit.problem.tolerances import exceeds

TABLE = Path(__file__).resolve().parents[2] / "thiefkit" / "catalogue" / "known.csv"
COLUMNS = ("instance", "fingerprint", "published", "source", "best", "bound", "optimum")
WU, CHAGAS = "Wu et al. 2017", "Chagas and Wagner 2022"
# Each table's column of objectives, and their source where its rows name none. category.csv only
# rounds values of the first, and many in gats.csv are above proven optima.
PUBLISHED = {
    "ttp-published.csv": ("best_known", None),
    "ttp-small.csv": ("optimum", WU),
    "thop.csv": ("best_known", CHAGAS),
    "thop-orienteering.csv": ("optimum", CHAGAS),
    "thop-small.csv": ("minlp_value", CHAGAS),
}


def published_values() -> Iterator[tuple[str, str, str]]:
    for table, (column, source) in PUBLISHED.items():
        for name, row in reference(table).items():
            if row[column] and name in catalogue():
                yield name, row[column], source or row["source"]


def raise_bests(rows: Iterable[dict[str, str]], path: Path) -> None:
    with open_store(path) as store:
        for row in rows:
            found = store.best(row["fingerprint"])
            if found and (not row["best"] or exceeds(found[0], float(row["best"]))):
                row["best"] = f"{found[0]:.6f}".removesuffix(".000000")


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("stores", nargs="*", type=Path, help="of runs by thiefkit's solvers")
    options = arguments.parse_args()
    choose_data(options)
    at_hand = LocalFiles()
    rows = {
        row["instance"]: row | {"published": "", "source": ""} for row in read_table(TABLE.name)
    }

    def row_of(name: str) -> dict[str, str]:
        return rows.setdefault(name, dict.fromkeys(COLUMNS, "") | {"instance": name})

    for name, value, source in published_values():
        row = row_of(name)
        if not row["published"] or float(value) > float(row["published"]):
            row |= {"published": value, "source": source}
    for name in catalogue():
        if (path := at_hand.find(name)) is not None:
            row_of(name)["fingerprint"] = thiefkit.read(path).fingerprint
    for path in options.stores:
        raise_bests(rows.values(), path)
    with TABLE.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows[name] for name in sorted(rows))
    identified = sum(bool(row["fingerprint"]) for row in rows.values())
    print(f"{len(rows):,} instances, {identified:,} of them with a fingerprint")


if __name__ == "__main__":
    main()
