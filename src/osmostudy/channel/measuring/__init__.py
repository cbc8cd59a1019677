"""The numbers and warnings that are measured on a solved channel."""
