"""Regenerate results/atlas/ from its configs. Work in progress is kept in results/atlas-runs/.

Given the names of configs, or "shares", "parameters" or "knots", it does only those. With
--no-sampling, the pages and plots are made again from the committed counts.
"""

import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import atlas_answer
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
COUNTS = ATLAS / "counts"
NOISES = ("bit-flip", "phase-flip", "erasure", "phenomenological", "circuit-level")
CURVES = (*NOISES, "subsystem", "published")
OVERHEADS = ("overhead-sd6", "overhead-si1000", "large")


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
    write_file(COUNTS / f"{name}.csv", header + "".join(current))
    if (RUNS / name / "rare.json").exists():
        shutil.copy(RUNS / name / "rare.json", COUNTS / f"{name}.rare.json")
    (run,) = json.loads((RUNS / name / "runs.json").read_text())[-1:]
    write_file(COUNTS / "versions.json", json.dumps([run["machine"], run["versions"]]) + "\n")


def sample_shares():
    """Whose fault the failures are, for each line of configs/shares.csv."""
    cache = RUNS / "shares.json"
    known, rows = json.loads(cache.read_text()) if cache.exists() else {}, []
    for row in pd.read_csv(ATLAS / "configs" / "shares.csv").to_dict("records"):
        if (key := json.dumps(row)) not in known:
            settings = {name: row[name] for name in ("code", "noise", "p", "basis", "shots")}
            known[key] = homqec.diagnose(**settings, seed=1)
            write_file(cache, json.dumps(known))
        rows.append(row | known[key])
    write_file(ATLAS / "shares.csv", pd.DataFrame(rows).to_csv(index=False, float_format="%.3g"))


def verdict(entry):
    if entry.status != "ok":
        return entry.verdict
    text = entry.text
    return f"**{text}**{' †' if entry.reason else ''}" if entry.method == SCALING else text


def threshold_table(analysed, shares):
    columns = [{f.threshold.sweep: f.threshold for f in analysed[name]} for name in NOISES]
    rows = []
    for family in columns[0]:
        own = shares[(shares.family == family) & (shares.basis == "z")]
        blame = ", ".join(f"{s.decoder_failures}/{s.failures}" for s in own.itertuples())
        cells = (verdict(column[family]) if family in column else "" for column in columns)
        rows.append([family, *cells, blame])
    noises = "bit flips", "phase flips", "erasure", "phenomenological", "sd6"
    return markdown(("family", *noises, "the decoder's"), rows)


def subsystem_table(analysed):
    rows = ((f.threshold.sweep, f.group.curves[-1].name, verdict(f.threshold)) for f in analysed)
    return markdown(("noise", "largest code", "crossing"), rows)


def share_table(shares):
    rows = (
        (
            f"`{s.code}`",
            f"{s.noise}, {s.p}",
            f"{s.failures / s.shots:.1%}",
            s.failures,
            s.decoder_failures,
        )
        for s in shares[shares.basis != "z"].itertuples()
    )
    return markdown(("code", "noise", "failure rate", "failures", "the decoder's"), rows)


def published_table(analysed):
    published = json.loads((ATLAS / "configs" / "published.json").read_text())
    rows = []
    for finding in analysed:
        entry, decoder = finding.threshold, short_decoder(finding.threshold.decoder)
        value = published[entry.sweep][decoder]
        ends = [float(number) / 100 for number in re.findall(r"[\d.]+", value)]
        held = entry.status == "ok" and entry.low <= max(ends) and min(ends) <= entry.high
        sizes = ", ".join(str(curve.size) for curve in finding.group.curves)
        plain = entry.uncorrected.text if entry.uncorrected else ""
        judged = "held" if held else "**missed**"
        rows.append((entry.sweep, f"`{decoder}`", sizes, value, verdict(entry), judged, plain))
    return markdown(("setting", "decoder", "d", "published", "ours", "", "uncorrected"), rows)


def rate_table(points):
    def cells(own):
        split, ends = own.method == "splitting", f"[{own.low:.1e}, {own.high:.1e}]"
        counted = "by splitting" if split else f"{own.errors} in {own.shots:,}"
        rate = f"{own.rate:.1e} {ends}" if own.rate else f"under {own.high:.1e}"
        return (
            atlas_answer.name_of(own),
            f"{own.overhead:.0f}",
            f"{own.p:g}, {own.basis}",
            counted,
            rate,
        )

    columns = "code", "qubits each", "p, basis", "failures", "flips a qubit and round"
    return markdown(columns, map(cells, points.itertuples()))


def measure_parameters():
    specs = (ATLAS / "configs" / "parameters.txt").read_text().splitlines()
    cache = RUNS / "parameters.json"
    known = json.loads(cache.read_text()) if cache.exists() else {}
    for spec in (spec for spec in specs if spec not in known):
        found = codes.parameters(spec, time_limit=30)
        sides = (found.dx, found.dz) if found.dx else (found.d,)
        methods = (side.method.split()[0].rstrip(":") for side in sides)
        how = {word if word in ("theorem", "bounds") else "searched" for word in methods}
        distances = ", ".join(map(str, sides))
        known[spec] = [found.n, found.k, distances, found.weight, ", ".join(sorted(how))]
        write_file(cache, json.dumps(known))
    rows = ([f"`{spec}`", *known[spec]] for spec in specs)
    fill({"parameters": markdown(("code", "n", "k", "dx, dz or d", "weight", "distances"), rows)})


def survey_knots():
    folder = RUNS / "knots"
    if not (folder / "density-of-states.pdf").exists():  # The last file that a survey writes.
        names = table_names(range(3, 12), links=False) + table_names(range(2, 10), links=True)
        knots.survey(names, folder, density_up_to=10)
    (ATLAS / "knots").mkdir(exist_ok=True)
    for file in (folder / "gaps.csv", *folder.glob("*.png")):
        shutil.copy(file, ATLAS / "knots")


def knot_table():
    gaps = pd.read_csv(ATLAS / "knots" / "gaps.csv").query("components == 1")
    rows = (
        (
            crossings,
            len(own),
            f"{own.min_gap.min():.6f}",
            own.link[own.min_gap.idxmin()],
            f"{own.min_gap.median():.3f}",
            f"{own.mean_gap.mean():.2f}",
        )
        for crossings, own in gaps.groupby("crossings")
    )
    return markdown(("crossings", "knots", "least gap", "of", "median least gap", "mean gap"), rows)


def fill(sections):
    """Replace what stands between each section's marks, on whichever page has them."""
    for file in (*ATLAS.glob("*.md"), ATLAS.parents[1] / "README.md"):
        page = file.read_text()
        for name, text in sections.items():
            start, end = f"<!-- {name} -->\n", "<!-- end -->"
            page = re.sub(f"{start}.*?{end}", f"{start}\n{text}\n{end}", page, flags=re.DOTALL)
        write_file(file, page)


def write_pages():
    analysed = {name: read_findings([COUNTS / f"{name}.csv"]) for name in CURVES}
    for name, findings in analysed.items():
        atlas_plots.curves(findings, ATLAS / f"{name}.png")
    points = atlas_answer.points([COUNTS / f"{name}.csv" for name in OVERHEADS])
    atlas_plots.overheads(points[points.basis == "both"], ATLAS / "overhead.png")
    write_file(ATLAS / "overhead.csv", points.to_csv(index=False, float_format="%.3g"))
    machine, versions = json.loads((COUNTS / "versions.json").read_text())
    versions = ", ".join(f"{name} {version}" for name, version in versions.items())
    shares, answers = pd.read_csv(ATLAS / "shares.csv"), list(atlas_answer.rows(points))
    columns = "noise, p", "target", "best of our families", *atlas_answer.BASELINES
    fill(
        {
            "answer": markdown((*columns, "cheaper, but not shown to meet it"), answers),
            "short answer": markdown(columns, [row[:-1] for row in answers if row[1] == "1e-5"]),
            "large": rate_table(atlas_answer.points([COUNTS / "large.csv"])),
            "splitting": rate_table(atlas_answer.points([COUNTS / "splitting.csv"])),
            "thresholds": threshold_table(analysed, shares),
            "subsystem": subsystem_table(analysed["subsystem"]),
            "shares": share_table(shares),
            "published": published_table(analysed["published"]),
            "knots": knot_table(),
            "versions": f"Sampled on {machine} with {versions}.\n",
        }
    )


def main(names):
    others = {"shares": sample_shares, "parameters": measure_parameters, "knots": survey_knots}
    if names != ["--no-sampling"]:
        for name in names or (*OVERHEADS, "splitting", *CURVES, *others):
            others[name]() if name in others else sample(name)
    if names in ([], ["--no-sampling"]):
        write_pages()


if __name__ == "__main__":
    main(sys.argv[1:])
