"""Validated study and case files, units, and the catalogue of schemes."""
