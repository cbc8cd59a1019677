"""Formulas as people type them. They are parsed into trees of arithmetic; nothing is executed."""
