"""From the solutions to the numbers, laws, warnings and files of a spacer's folder."""
