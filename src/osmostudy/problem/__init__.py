"""Problems posed as formulas: the paper's, with its tables and 3D benchmark, and a user's."""
