"""From records to what people read: tables, figures, the verdict and a section of the report."""
