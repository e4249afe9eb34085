"""Regenerate codes/families/hyperbolic.json, in a few minutes.

Tries seeded random relators for each tiling. A size is kept if PGL(2, q) does not give it and no
smaller code has a larger distance. Sizes already in the file stay as they are, since users' specs
name them.
"""

import json
import random
from pathlib import Path

from homqec.algebra.groups import Group
from homqec.codes.families.hyperbolic import LARGEST_ON_OFFER, Tiling
from homqec.codes.measure import reproducible_distance

CATALOGUE = Path(__file__).parents[1] / "codes" / "families" / "hyperbolic.json"
TILINGS = [
    Tiling("color", 4, 5),
    Tiling("color", 8, 3),
    Tiling("color", 6, 4),
    Tiling("surface", 4, 5),
    Tiling("surface", 5, 5),
]
ATTEMPTS = 8_000
MAX_COSETS = 300_000
QUOTIENTS_PER_SIZE = 6


def random_relator(tiling: Tiling, rng: random.Random) -> str:
    """A power of a word that alternates the involution with turns around a face."""
    involution, rotation = ("a", "b") if tiling.kind == "color" else ("a*b", "a")
    power = rng.choice([1, 1, 2, 2, 3, 4, 5, 6])
    steps = rng.randint(1, 22 // power)
    turns = [t for t in range(-(tiling.first // 2), tiling.first // 2 + 1) if t]
    word = "*".join(f"{involution}*{rotation}^{rng.choice(turns)}" for _ in range(steps))
    return word if power == 1 else f"({word})^{power}"


def relators_by_size(tiling: Tiling) -> dict[int, list[str]]:
    rng = random.Random(str(tiling))
    found: dict[int, list[str]] = {}
    for relator in dict.fromkeys(random_relator(tiling, rng) for _ in range(ATTEMPTS)):
        try:
            n = tiling.qubits(tiling.quotient([relator], MAX_COSETS))
        except ValueError:
            continue
        if n <= LARGEST_ON_OFFER:
            found.setdefault(n, []).append(relator)
    return {n: sorted(words, key=len)[:QUOTIENTS_PER_SIZE] for n, words in found.items()}


def bounds(tiling: Tiling, group: Group) -> tuple[int, int]:
    distance = reproducible_distance(tiling.code(group))
    return distance.upper, distance.lower


def extend(tiling: Tiling, entries: dict[str, list[str]]) -> dict[str, list[str]]:
    projective, searched = tiling.projective_quotients(), relators_by_size(tiling)
    record = 0
    for n in sorted({*projective, *searched}):
        if n in projective:
            best = max(bounds(tiling, group) for group in projective[n])
        else:
            scores = {word: bounds(tiling, tiling.quotient([word])) for word in searched[n]}
            word = max(scores, key=scores.__getitem__)
            best = scores[word]
            if best[0] >= record:
                entries.setdefault(str(n), [word])
        record = max(record, best[0])
        print(f"{tiling}: n = {n}, {best[1]} <= d <= {best[0]}", flush=True)
    return dict(sorted(entries.items(), key=lambda entry: int(entry[0])))


if __name__ == "__main__":
    catalogue = json.loads(CATALOGUE.read_text())
    for tiling in TILINGS:
        catalogue[str(tiling)] = extend(tiling, catalogue.get(str(tiling), {}))
    CATALOGUE.write_text(json.dumps(catalogue, indent=1) + "\n")
