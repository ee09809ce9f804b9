"""Simulation studies of the package, on synthetic data. They are not installed with it.

Each script writes a table that a page of the site shows. The designs whose first lines name a
notebook are written from `nbs/studies/` by `make export`.
"""
