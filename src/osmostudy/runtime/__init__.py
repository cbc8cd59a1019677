"""The machine under the mathematics: MPI, the form compiler, clocks and memory."""
