"""The results of campaigns, in one SQLite file. The SQL keeps to 3.25, as old clusters must."""

from thiefkit.experiments.store.contents import Store
from thiefkit.experiments.store.identity import RunIdentity, SolverFacts
from thiefkit.experiments.store.opening import open_store, store_files

__all__ = ["RunIdentity", "SolverFacts", "Store", "open_store", "store_files"]
