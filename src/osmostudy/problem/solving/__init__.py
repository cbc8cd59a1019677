"""The discrete solution of a problem, whether it is manufactured or given by its data."""
