"""The numbers, laws, warnings and files that are made from a solved spacer."""
