"""`evaluate_many`: the evaluator's figures for a whole population at once."""
