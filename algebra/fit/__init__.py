"""Whether recorded shots can have come from an error model. Start at `misfits.py`."""
