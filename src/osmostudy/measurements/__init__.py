"""A membrane from a laboratory's runs: their table, the fit, and how sure it is."""
