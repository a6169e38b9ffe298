"""One self-contained HTML page of tables, and of residuals side by side."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from host_tools.research.comparison.evaluation import STRIP_HZ, STRIP_S, Comparison
from host_tools.research.comparison.tables import Table
from host_tools.wording import figure

MOST_PLOTTED_RECORDS = 60
HALF_HEIGHT = 130  # in the plot's own units, in which a sample is 1 wide


def _record(name: str, strips: dict[str, Any]) -> dict[str, Any]:
    """All of a record's plots share one scale, that of the median canceller."""
    scale_uv = 1.3 * np.median([np.abs(strip["residual_uv"]).max() for strip in strips.values()]) or 1.0
    plots = []
    for canceller, strip in strips.items():
        heights = np.clip(np.array(strip["residual_uv"]) / scale_uv, -1, 1) * -HALF_HEIGHT
        steps = np.diff(np.round(heights).astype(int), prepend=0).tolist()
        plots.append(
            {
                **strip,
                "canceller": canceller,
                "path": f"M0 {steps[0]}l" + " ".join(f"1 {s}" for s in steps[1:]),
            }
        )
    return {"name": name, "scale_uv": f"{scale_uv:.3g}", "plots": plots}


def write_page(path: Path, title: str, tables: Sequence[Table], comparison: Comparison | None = None) -> None:
    comparison = comparison or Comparison()
    loader = jinja2.PackageLoader("host_tools.research.comparison", ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    f1_by_record: dict[str, dict[str, float | None]] = {}
    for row in comparison.rows:
        f1_by_record.setdefault(row["record"], {})[row["method"]] = row["f1"]
    page = environment.get_template("page.html").render(
        title=title,
        tables=tables,
        f1_by_record=f1_by_record,
        problems=comparison.problems,
        records=[_record(*item) for item in islice(comparison.strips.items(), MOST_PLOTTED_RECORDS)],
        unplotted=max(len(comparison.strips) - MOST_PLOTTED_RECORDS, 0),
        strip_s=STRIP_S,
        strip_hz=STRIP_HZ,
        half=HALF_HEIGHT,
        figure=figure,
    )
    path.write_text(page, encoding="utf-8", errors="replace")
