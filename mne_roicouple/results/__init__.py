"""Containers, edges, bands, the table of methods, ranking and stacking subjects."""
