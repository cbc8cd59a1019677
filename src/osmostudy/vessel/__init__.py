"""Spiral-wound elements in series: permeate, pressure drop and energy of one vessel."""
