"""Problems posed as formulas, which are solved to measure errors, rates and outputs."""
