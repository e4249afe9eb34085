"""Failure rate against time on one core, for homqec's decoders and their peers.

python benchmarks/accuracy.py [--seconds S] [-o FILE.png] [FILE.stim[:TESSERACT_RATE] ...]

Tesseract takes seconds a shot, so it appears by its published rate, where one is given.
"""

import argparse

from cases import built, from_file, header, measure, one_core, row

from homqec import decoders
from homqec.algebra.binomial import interval
from homqec.algebra.dem import error_model
from homqec.core.figures import panels, save, style

OWN = ("khovanov_unlink(ell=3)", "sd6", 0.003)
EFFORTS = (0, 0.25, 1, 4)
OTHERS = {
    "bposd": decoders.bposd(),
    "relay": decoders.relay(),
    "ldpc, OSD-0": decoders.ldpc_bposd(scaling=0.625, osd_order=0),
    "correlated matching": decoders.matching(correlated=True),
}


def draw(axes, tallies, label, look):
    rates = [tally.rate for tally in tallies]
    low, high = interval([t.failures for t in tallies], [t.shots for t in tallies])
    axes.errorbar([t.ms for t in tallies], rates, [rates - low, high - rates], label=label, **look)


def compare(axes, case, one_basis, seconds):
    def run(name, decoder, problem):
        tally = measure(decoder, problem, seconds)
        row(case.name, name, tally, f"{tally.ms:.3f}")
        return tally

    ladder = [run(f"ensemble({e})", decoders.ensemble(e), case) for e in EFFORTS]
    draw(axes, ladder, f"ensemble, effort {', '.join(map(str, EFFORTS))}", style(0))
    two_graphs = decoders.auto().choose(error_model(case.circuit, decompose=True))
    for index, (name, decoder) in enumerate(OTHERS.items(), start=1):
        if isinstance(decoder, decoders.matching) and decoder != two_graphs:
            continue
        look = style(index) | {"ls": ""}
        draw(axes, [run(name, decoder, case)], name, look)
        if one_basis:
            name, look = f"{name}, one basis", look | {"markerfacecolor": "white"}
            draw(axes, [run(name, decoder, one_basis)], name, look)
    if case.published:
        axes.axhline(case.published, color="black", ls=":", label="Tesseract, as published")
    axes.set(xscale="log", yscale="log", xlabel="milliseconds per shot")
    axes.set_ylabel("failures per shot, 95% interval")
    axes.set_title(case.name, fontsize=10)
    axes.grid(alpha=0.25, which="both")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--seconds", type=float, default=20, help="for each decoder and case")
    parser.add_argument("-o", default="decoder-accuracy.png")
    arguments = parser.parse_args()
    one_core()
    cases = [(from_file(path), None) for path in arguments.files]
    cases.append((built(*OWN, detectors="all"), built(*OWN)))
    figure, all_axes = panels(len(cases), width=5, height=3.6, across=2)
    header("case", "decoder", "failure rate", "ms a shot")
    legend = {}
    for (case, one_basis), axes in zip(cases, all_axes, strict=True):
        compare(axes, case, one_basis, arguments.seconds)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=4)
    save(figure, arguments.o)


if __name__ == "__main__":
    main()
