"""Upper bounds by Lagrangian relaxation, and their certificates. docs/proofs.md has the proofs."""
