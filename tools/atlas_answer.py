"""The atlas's answer: which code needs the fewest qubits for a target rate."""

import json
import re

import pandas as pd

import homqec

BASELINES = ("rotated surface", "bicycle")
TARGETS = {0.001: (1e-4, 1e-5, 1e-6), 0.002: (1e-3, 1e-4)}
_FAMILIES = {
    "rotated_surface": "rotated surface",
    "bivariate_bicycle": "bicycle",
    "khovanov_unlink": "Khovanov unlink",
    "khovanov_unknot": "Khovanov unknot",
    "khovanov_torus": "Khovanov torus link",
    "hyperbolic_color": "hyperbolic colour",
    "hyperbolic_surface": "hyperbolic surface",
    "optimal_toric": "optimal toric",
    "toric": "toric",
    "planar_disc": "planar",
    "homological_product": "homological product",
    "steane": "homological product",
}
_ENDS = {"rate": "", "low": "_low", "high": "_high"}


def family_of(spec):
    return _FAMILIES[re.match(r"\w+", spec)[0]]


def _with_splitting(table, file):
    """Splitting replaces a direct count wherever it gave a rate with a lower upper end."""
    for curve in json.loads(file.read_text()) if file.exists() else []:
        for point in (point for point in curve["points"] if point["status"] == "ok"):
            own = (table.code == curve["code"]) & (table.p == point["p"])
            own &= table.high > point["rate_per_observable_high"]
            for name, end in _ENDS.items():
                table.loc[own, name] = point[f"rate_per_observable{end}"]
            table.loc[own, "method"] = "splitting"
    return table


def points(files):
    """For each code and noise, measured flips of a logical qubit in a round, over its bases."""
    tables = []
    for file in files:
        table = homqec.read_stats(file)
        measured = {name: table[f"rate_per_observable{end}"] for name, end in _ENDS.items()}
        table = table.assign(**measured, method="direct")
        tables.append(_with_splitting(table, file.with_suffix(".rare.json")))
    table = pd.concat(tables, ignore_index=True)
    for name in _ENDS:  # Two flips cancel.
        each = (1 - (1 - 2 * table[name].clip(upper=0.5)) ** (1 / table.rounds)) / 2
        table[name] = each.where(table.basis != "both", 2 * each)
    table = table.assign(family=table.code.map(family_of), overhead=table.qubits / table.k)
    keys = ["noise", "p", "basis", "family", "code", "n", "k", "d", "overhead", "method", "shots"]
    keys += ["errors", *_ENDS]
    whole = dict.fromkeys(("n", "k", "d"), int)
    return table[keys].astype(whole).sort_values(["noise", "p", "family", "d", "n"])


def name_of(point):
    return f"{point.family} [[{point.n},{point.k},{point.d}]]"


def _cheapest(table, with_family):
    if table.empty:
        return "none shown"
    best = table.sort_values(["overhead", "high"]).iloc[0]
    name = name_of(best) if with_family else name_of(best).removeprefix(best.family).strip()
    return f"**{best.overhead:.0f}**, {name}"


def rows(table):
    """A code meets a target only if the whole of its interval does."""
    for (noise, p), own in table[table.basis == "both"].groupby(["noise", "p"]):
        for target in TARGETS[p]:
            met = own[own.high <= target]
            cheaper = own.overhead < met.overhead.min() if len(met) else own.overhead > 0
            open_ = own[cheaper & (own.rate <= target)].sort_values("overhead").head(3)
            yield (
                f"{noise}, {p:g}",
                f"{target:.0e}".replace("e-0", "e-"),
                _cheapest(met[~met.family.isin(BASELINES)], True),
                *(_cheapest(met[met.family == name], False) for name in BASELINES),
                "; ".join(f"{o.overhead:.0f}, {name_of(o)}" for o in open_.itertuples()),
            )
