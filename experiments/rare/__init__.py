"""Failure rates below the reach of direct sampling.

Each method has a folder, whose `__init__.py` derives it:

- `strata/`: stratified sampling by the number of faults in a shot;
- `cycles/`: importance sampling around light logical errors;
- `splitting/`: multilevel splitting, from strong noise down to the noise that was asked about.

`shared/` holds what they have in common. `counting.py` comes first, and `methods.py` chooses.
`of_sweeps.py` keeps their results in a run's folder.
"""
