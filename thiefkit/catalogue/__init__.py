"""The public benchmarks: their names, their files, and the best values known for them."""
