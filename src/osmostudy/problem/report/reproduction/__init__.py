"""Our tables beside the paper's: each value, the counts, the index and their figure."""
