"""The block preconditioner for 3D, and the multigrid cycle that it gives the velocity."""
