"""Our results beside the paper's: tables, figures, the verdict and a section of the report."""
