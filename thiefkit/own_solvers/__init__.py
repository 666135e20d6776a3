"""Solvers that a user names: a function in a file, in a module, or in an installed plug-in."""
