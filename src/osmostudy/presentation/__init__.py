"""Table formats and the look of figures."""
