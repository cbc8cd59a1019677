"""What all subjects share: how one describes itself, and how its jobs are run and read."""
