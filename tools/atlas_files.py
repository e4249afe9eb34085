"""Where the atlas lies, and its plain files."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from homqec.core.files import write_file

ATLAS = Path(__file__).parents[1] / "results" / "atlas"
CONFIGS, COUNTS, RUNS = ATLAS / "configs", ATLAS / "counts", ATLAS.with_name("atlas-runs")


def rows_of(file: Path) -> list[dict[str, str]]:
    with file.open(newline="") as lines:
        return list(csv.DictReader(lines))


def write_rows(file: Path, rows: Sequence[Mapping[str, object]]) -> None:
    lines = io.StringIO()
    writer = csv.DictWriter(lines, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_file(file, lines.getvalue())


def read_json(file: Path, default: object) -> Any:
    return json.loads(file.read_text()) if file.exists() else default


def slug(*words: object) -> str:
    return "-".join(re.findall(r"\w+", " ".join(map(str, words)).lower()))
