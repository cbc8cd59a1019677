"""Salt water along a reverse-osmosis membrane."""
