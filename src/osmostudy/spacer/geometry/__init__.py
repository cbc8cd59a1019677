"""The shape, the sizes and the meshes of a spacer's unit cell."""
