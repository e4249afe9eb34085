"""`homqec.evaluate`: from a few codes to a paper's figure and table.

`entry.py` plans one sweep as `run` does, and then gives each code's `steering.Evaluation` turns
until the time is up. `summary.py` says what is known so far, and `figure.py`, `tables.py` and
`page.py` show it, beside the counts of `references.py`.

The clock chooses how many shots each point gets. Every stream of shots is seeded, so so many always
give the same result.
"""
