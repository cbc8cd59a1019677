"""The paper's manufactured problems, their convergence tables and the 3D benchmark."""
