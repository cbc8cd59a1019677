"""Flows in time: their stability, their time steps, and their periodic states."""
