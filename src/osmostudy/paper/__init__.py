"""The reproduction of the paper: a study made with `problem`, and the published values."""
