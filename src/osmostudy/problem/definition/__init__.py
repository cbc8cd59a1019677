"""A problem's file, its domain, and the checks of its data and of any exact fields."""
