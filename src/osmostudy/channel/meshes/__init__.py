"""The meshes of flow and salt: generated for a built-in channel, or refined from the user's."""
