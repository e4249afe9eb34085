"""The pieces that experiments are made of. `fragment.py` says what one is."""
