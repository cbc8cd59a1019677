"""A fit as people see it: its tables, and its figure."""
