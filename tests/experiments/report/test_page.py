import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import sinter
from support import SWEEP, run

import homqec
from homqec.experiments.analysis.series import groups
from homqec.experiments.analysis.thresholds import analyse
from homqec.experiments.frames import _points_of
from homqec.experiments.report import plots, tables
from homqec.experiments.results import read_findings
from homqec.experiments.store.rare_curves import RareCurve, RareRate


def section(page, pattern):
    return ElementTree.fromstring(re.search(pattern, page, re.DOTALL)[0])


def threshold_rows(folder="out"):
    """For each group: its cells by column, and the caveats under them."""
    table = section(Path(folder, "report.html").read_text(), '<table class="thresholds".*?</table>')
    columns = [cell.text for cell in table.iter("th")]
    return [
        (
            dict(zip(columns, ("".join(cell.itertext()) for cell in group[0]), strict=True)),
            [note.text for note in group.iter("p")],
        )
        for group in table.iter("tbody")
    ]


@pytest.mark.slow
def test_the_page_opens_with_curves_and_each_caveat_is_under_its_number():
    name = '<b a="1">&'
    both = SWEEP | {"name": name, "decoders": ["matching", "matching(correlated=True)"]}
    sweeps = [both, SWEEP | {"name": "b", "p": [0.01]}, SWEEP | {"name": "c", "p": [0.02]}]
    config = {"max_shots": 3000, "max_errors": 10**6, "sweep": sweeps}
    homqec.run(config, "out", workers=1, progress=False)
    page = Path("out/report.html").read_text()
    assert page[: page.index("<table")].count("<img") == 3
    assert page.index("<table") < page.index("<nav")
    assert name not in page
    targets = re.findall(r'href="#(\w+)"', page)
    assert all(page.count(f'id="{target}"') == 1 for target in targets)
    assert len(list(Path("out").glob("*.png"))) == 4  # One for each sweep, and the times.

    entries = json.loads(Path("out/thresholds.json").read_text())
    assert [entry["status"] == "ok" for entry in entries] == [True, True, False, False]
    for entry, (cells, notes) in zip(entries, threshold_rows(), strict=True):
        assert cells["sweep"] == entry["sweep"]
        assert cells["method"] == (entry["method"] or entry["status"].replace("_", " "))
        assert notes == [entry["reason"]]


@pytest.mark.slow
def test_rare_points_without_a_rate_and_doubtful_curves_are_marked():
    run("out", {"rare": [0.01, 0.02], "rare_shots": 2000, "rare_method": "strata"})
    assert not any("rare" in note for note in threshold_rows()[0][1])
    small, large = curves = json.loads(Path("out/rare.json").read_text())
    del small["revision"]
    for curve in curves:  # Only an earlier revision makes this suspect.
        curve["points"][0] |= {"method": "splitting", "fewest_faults": 1}
    large["points"][1] |= {"rate": None, "status": "not_reached", "reason": "Too <few>."}
    small["points"][1] |= {"rate": None, "status": "no_failures", "reason": "None seen."}
    Path("out/rare.json").write_text(json.dumps(curves))

    page = homqec.report("out").read_text()
    *_, doubt, withheld = threshold_rows()[0][1]
    assert doubt.startswith("The rare-event rates of [[18,2,3]] may be wrong")
    assert withheld == "2 of 4 rare-event points have no rate: 1 no failures, 1 not reached."
    assert "[[50,2,5]] at p = 0.02: Too &lt;few&gt;." in page
    assert ">not reached</td>" in page


@pytest.mark.slow
def test_rows_that_are_left_out_are_said_to_be():
    run("out", {"p": [0.1]})
    stats = Path("out/stats.csv")
    last = stats.read_text().splitlines()[-1]
    stats.write_text(stats.read_text() + re.sub("[0-9a-f]{64}", "0" * 64, last) + "\n")
    with pytest.warns(UserWarning, match="sampled again"):
        homqec.report("out")
    assert threshold_rows()[0][1][-1].startswith("1 point(s) were sampled again")


def test_curves_that_cross_by_less_than_the_noise_are_not_said_not_to_cross():
    errors = {(4, 0.05): 200, (8, 0.05): 50, (4, 0.1): 300, (8, 0.1): 310}
    rows = [f'1000,{n},0,1,any,{d}-{p},"{{""d"":{d},""p"":{p}}}",' for (d, p), n in errors.items()]
    Path("counts.csv").write_text("\n".join([sinter.CSV_HEADER, *rows, ""]))
    (finding,) = read_findings([Path("counts.csv")])
    assert [pair.status for pair in finding.threshold.crossings] == ["no_crossing"]
    assert "none that these counts show" in tables.details(finding, {})


def test_the_plot_for_each_observable_has_the_rare_events():
    codes = ["hyperbolic_surface(5, 5, 30)", "hyperbolic_surface(5, 5, 80)"]
    table = run(sweep={"codes": codes, "p": [0.03, 0.06]}, max_shots=256)
    (group,) = groups(_points_of(table))
    found = RareRate(1e-3, 8e-5, 4e-5, 9e-5, decoder_p=1e-3).per_observable(3e-5, 2e-5, 5e-5)
    curve = RareCurve("", "a", group.curves[0].key, "", group.key, None, 0, (found,))
    finding = analyse(group)
    assert plots.needs_observables(finding)
    (axes,) = plots.observable_figure([finding], {(curve.group, curve.code): curve}).axes
    drawn = {tuple(point) for line in axes.lines for point in line.get_xydata()}
    assert {rate for p, rate in drawn if p == 1e-3} == {3e-5}
