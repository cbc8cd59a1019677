"""A manufactured problem's file, its domain, and the checks of its exact fields."""
