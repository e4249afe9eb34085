"""Regenerate results/atlas/ from its configs. Work in progress is kept in results/atlas-runs/.

With --no-sampling, a finished run's page and plots are made again from its published counts.
"""

import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import atlas_plots
import pandas as pd

import homqec
from homqec import codes, knots
from homqec.core.files import write_file
from homqec.decoders.selection import short_decoder
from homqec.experiments.analysis.findings import SCALING
from homqec.experiments.results import read_findings
from homqec.knots.surveys import table_names

ATLAS = Path(__file__).parents[1] / "results" / "atlas"
RUNS = ATLAS.with_name("atlas-runs")
NOISES = ("bit-flip", "phase-flip", "phenomenological", "circuit-level")
OVERHEADS = ("overhead-code-capacity", "overhead-circuit-level")


def markdown(columns, rows):
    return "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in (columns, ["---"] * len(columns), *rows)
    )


def sample(name):
    """Run or resume a config, and publish its counts."""
    table = homqec.run(ATLAS / "configs" / f"{name}.toml", RUNS / name)
    with tempfile.TemporaryDirectory() as folder:
        header, *rows = homqec.merge([RUNS / name], folder).read_text().splitlines(keepends=True)
    # Points that an earlier form of the config asked for stay behind.
    current = [row for strong_id in table.strong_id for row in rows if strong_id in row]
    write_file(ATLAS / "counts" / f"{name}.csv", header + "".join(current))


def verdict(entry):
    if entry.status != "ok":
        return entry.verdict
    text = entry.text
    return f"**{text}**{' †' * bool(entry.reason)}" if entry.method == SCALING else text


def threshold_table(analysed):
    columns = [{f.threshold.sweep: f.threshold for f in analysed[name]} for name in NOISES]
    rows = ([family, *(verdict(column[family]) for column in columns)] for family in columns[0])
    return markdown(("family", "bit flips", "phase flips", "phenomenological", "SD6"), rows)


def published_table(analysed):
    published = json.loads((ATLAS / "configs" / "published.json").read_text())
    rows = []
    for finding in analysed:
        group, entry = finding.group, finding.threshold
        decoder = short_decoder(entry.decoder)
        crossings = (f"{100 * c.p:.3g}" if c.p else "none" for c in entry.crossings)
        sizes = ", ".join(str(curve.size) for curve in group.curves)
        value = published[entry.sweep].get(decoder, "")
        rows.append(
            (entry.sweep, f"`{decoder}`", value, verdict(entry), sizes, ", ".join(crossings))
        )
    return markdown(
        ("setting", "decoder", "published", "ours", "d", "successive crossings, %"), rows
    )


def overhead_points(name):
    """For each code, the sum over both bases of the rate per logical qubit and round."""
    table = homqec.read_stats(ATLAS / "counts" / f"{name}.csv")
    table["family"] = table.sweep.str.removesuffix(", z").str.removesuffix(", x")
    # Intervals are scaled as the rate is, which is linear at these rates.
    scale = (table.rate_per_qubit_round / table.rate).fillna(1 / (table.k * table.rounds))
    table = table.assign(rate=table.rate * scale, low=table.low * scale, high=table.high * scale)
    table["overhead"] = table.qubits / table.k
    keys = ["family", "code", "n", "k", "d", "overhead"]
    return table.groupby(keys, sort=False)[["errors", "rate", "low", "high"]].sum().reset_index()


def parameter_table():
    specs = (ATLAS / "configs" / "parameters.txt").read_text().splitlines()
    cache = RUNS / "parameters.json"
    known = json.loads(cache.read_text()) if cache.exists() else {}
    for spec in (spec for spec in specs if spec not in known):
        found = codes.parameters(spec, time_limit=30)
        methods = (side.method.split()[0].rstrip(":") for side in (found.dx, found.dz))
        how = {word if word in ("theorem", "bounds") else "searched" for word in methods}
        known[spec] = [
            found.n,
            found.k,
            str(found.dx),
            str(found.dz),
            found.weight,
            ", ".join(sorted(how)),
        ]
        write_file(cache, json.dumps(known))
    rows = ([f"`{spec}`", *known[spec]] for spec in specs)
    return markdown(("code", "n", "k", "dx", "dz", "weight", "distances"), rows)


def knot_table():
    folder = RUNS / "knots"
    if not (folder / "density-of-states.pdf").exists():  # The last file that a survey writes.
        names = table_names(range(3, 12), links=False) + table_names(range(2, 10), links=True)
        knots.survey(names, folder, density_up_to=10)
    (ATLAS / "knots").mkdir(exist_ok=True)
    for file in (folder / "gaps.csv", *folder.glob("*.png")):
        shutil.copy(file, ATLAS / "knots")
    gaps = pd.read_csv(folder / "gaps.csv").query("components == 1")
    rows = (
        (
            crossings,
            len(part),
            f"{part.min_gap.min():.6f}",
            part.link[part.min_gap.idxmin()],
            f"{part.min_gap.median():.3f}",
            f"{part.mean_gap.mean():.2f}",
        )
        for crossings, part in gaps.groupby("crossings")
    )
    return markdown(("crossings", "knots", "least gap", "of", "median least gap", "mean gap"), rows)


def main():
    if "--no-sampling" not in sys.argv:
        for name in (*NOISES, "published", *OVERHEADS):
            sample(name)
    analysed = {}
    for name in (*NOISES, "published"):
        analysed[name] = read_findings([ATLAS / "counts" / f"{name}.csv"])
        atlas_plots.curves(analysed[name], ATLAS / f"{name}.png")
    by_family = {finding.threshold.sweep: finding for finding in analysed["bit-flip"]}
    atlas_plots.curves([by_family["Khovanov unlink"], by_family["toric"]], ATLAS / "headline.png")
    overheads = {name: overhead_points(name) for name in OVERHEADS}
    atlas_plots.overheads(*overheads.values(), ATLAS / "overhead.png")
    table = pd.concat(overheads, names=["config"]).droplevel(1)
    write_file(ATLAS / "overhead.csv", table.to_csv(float_format="%.3g"))
    (run,) = json.loads((RUNS / "published" / "runs.json").read_text())[-1:]
    versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())

    page = (ATLAS / "README.md").read_text()
    for name, text in {
        "thresholds": threshold_table(analysed),
        "published": published_table(analysed["published"]),
        "parameters": parameter_table(),
        "knots": knot_table(),
        "versions": f"Sampled on {run['machine']} with {versions}.\n",
    }.items():
        start, end = f"<!-- {name} -->\n", "<!-- end -->"
        page = re.sub(f"{start}.*?{end}", f"{start}\n{text}\n{end}", page, flags=re.DOTALL)
    write_file(ATLAS / "README.md", page)


if __name__ == "__main__":
    main()
