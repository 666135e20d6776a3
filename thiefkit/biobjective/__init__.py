"""`front`: the bi-objective TTP, from the exact method, the search and the bounds."""
