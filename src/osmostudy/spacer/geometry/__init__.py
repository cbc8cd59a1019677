"""From a spacer's file to its sizes and meshes."""
