"""Parquet records and field files: their schemas, provenance, and safe reading and writing."""
