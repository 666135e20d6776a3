"""The tables that ship with the package. Their sources are in docs/instances.md."""

import csv
from functools import cache
from importlib.resources import files


@cache
def read_table(file_name: str) -> list[dict[str, str]]:
    text = files("thiefkit.catalogue").joinpath(file_name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))
