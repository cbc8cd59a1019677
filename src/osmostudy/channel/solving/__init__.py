"""Flow and salt, solved in turn on ever finer meshes."""
