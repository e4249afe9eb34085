"""Sample the counts that `homqec evaluate` draws beside a user's code.

python tools/references.py

It resumes from results/references, and takes about a quarter of an hour of one core.
"""

from pathlib import Path

import homqec

TABLE = Path(__file__).parents[1] / "experiments" / "evaluation" / "references.csv"
BICYCLE = 'bivariate_bicycle({}, 6, "x^3 + y + y^2", "y^3 + x + x^2")'
GRID = 0.001, 0.00141, 0.002, 0.00283, 0.004, 0.00566, 0.008
FEWEST_FAILURES = 10
# The family's name, the spec, the strengths, and the most shots at each.
CODES = [
    ("surface", "rotated_surface(3)", GRID, 10**6),
    ("surface", "rotated_surface(5)", GRID, 2 * 10**6),
    ("surface", "rotated_surface(7)", GRID, 10**6),
    ("surface", "rotated_surface(9)", GRID[2:], 3 * 10**5),
    ("surface", "rotated_surface(11)", GRID[3:], 10**5),
    ("bicycle", BICYCLE.format(6), GRID[1:6], 5 * 10**5),
    (
        "bicycle",
        'bivariate_bicycle(15, 3, "x^9 + y + y^2", "1 + x^2 + x^7")',
        (0.00336, 0.004, 0.00476, 0.00566),
        6 * 10**4,
    ),
    ("bicycle", BICYCLE.format(12), (0.00476, 0.00519, 0.00566), 10**4),
]


def main() -> None:
    settings = {"noise": "uniform", "basis": "both", "schedule": "published", "max_errors": 50}
    sweeps = [
        {"name": f"{name}-{index}", "codes": [spec], "p": strengths, "max_shots": shots, **settings}
        for index, (name, spec, strengths, shots) in enumerate(CODES)
    ]
    table = homqec.run({"name": "references", "sweep": sweeps})
    table = table[table.errors >= FEWEST_FAILURES].copy()
    table["name"] = [
        f"{r.sweep.partition('-')[0]} [[{r.n},{r.k},{r.d}]]" for r in table.itertuples()
    ]
    columns = (
        "name",
        "code",
        "n",
        "k",
        "d",
        "qubits",
        "noise",
        "basis",
        "rounds",
        "p",
        "shots",
        "errors",
    )
    table.to_csv(TABLE, columns=columns, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
