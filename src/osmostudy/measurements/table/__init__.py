"""A laboratory's table of runs. Every row and column is either used, or named as not used."""
