"""What builds the site from the notebooks and the docstrings, and checks it."""
