"""One periodic cell of a feed spacer: its friction, mass transfer and stability."""
