"""Studies that redraw the paper and check the models. Run them from the repository's root: `python -m studies`."""
