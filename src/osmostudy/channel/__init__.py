"""A feed channel, built in or from the user's mesh, solved to a tolerance."""
