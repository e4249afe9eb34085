"""The circuit writers of 0.1.0 to 0.3.0, frozen.

A stored row's `strong_id` hashes its circuit's text, and those releases stored no text. Only the
same text proves that a row is of today's code, and gives more of the same shots. Change nothing
here that could change a character of it.
"""
