"""A campaign and its evidence in one zip file, and the audit of one. See docs/bundles.md."""
