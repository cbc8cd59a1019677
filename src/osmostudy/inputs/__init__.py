"""What all input files share: text, units, validation, and the catalogue of schemes."""
