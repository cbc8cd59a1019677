"""A user's own terms of the weak form, and the running of their Python files."""
