"""What a reader must know before quoting a group's numbers."""

from collections import Counter, defaultdict

from homqec.experiments.analysis.findings import Finding, decoder_notes
from homqec.experiments.analysis.series import Group
from homqec.experiments.report.plots import Overlays, is_doubtful, rare_points


def _doubts(group: Group, rare: Overlays) -> list[str]:
    names = [curve.name for curve in group.curves if is_doubtful(rare, group, curve)]
    if not names:
        return []
    return [
        f"The rare-event rates of {', '.join(names)} may be wrong: an earlier version of the "
        "method found them, and it could miss the commonest failures. Run the config again to "
        "sample them afresh."
    ]


def of_group(finding: Finding, rare: Overlays) -> list[str]:
    """Those that stand beside its threshold and above its plots."""
    group, reason = finding.group, finding.threshold.reason
    notes = list(filter(None, (reason, group.label.noise_caveat)))
    notes += [*group.omissions, *decoder_notes(group), *_doubts(group, rare)]
    points = [point for curve in group.curves for point in rare_points(rare, group, curve)]
    if withheld := Counter(point.status for point in points if point.status != "ok"):
        kinds = ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in withheld.items())
        notes.append(
            f"{withheld.total()} of {len(points)} rare-event points have no rate: {kinds}."
        )
    return notes


def of_rare_points(group: Group, rare: Overlays) -> list[str]:
    """Each reason and check once for a code, with the strengths that it holds for."""
    notes = _doubts(group, rare)
    for curve in group.curves:
        strengths = defaultdict(list)
        for point in rare_points(rare, group, curve):
            for note in filter(None, (point.reason, point.checks)):
                strengths[note].append(point.p)
        for reason, values in strengths.items():
            listed = ", ".join(f"{p:g}" for p in values if p is not None)
            place = f"{curve.name} at p = {listed}" if listed else curve.name
            notes.append(f"{place}: {reason}")
    return notes
