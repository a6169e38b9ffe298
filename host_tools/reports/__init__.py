"""The report of a session: one self-contained HTML file, and a PDF at paper scale."""

from pathlib import Path

from host_tools.ctg import Ctg, measure
from host_tools.reports.content import gather
from host_tools.reports.html import write_html
from host_tools.reports.pdf import write_pdf
from host_tools.sessions.session import Session

__all__ = ["write_report"]


def write_report(
    session: Session,
    folder: Path,
    *,
    ctg: Ctg | None = None,
    cm_per_min: int | None = None,
    twin_offset: bool = False,
) -> tuple[Path, Path]:
    """Write `<name>.html` and `<name>.pdf`, and return their paths."""
    content = gather(session, ctg or measure(session), cm_per_min, twin_offset)
    html, pdf = folder / f"{session.name}.html", folder / f"{session.name}.pdf"
    write_html(content, html)
    write_pdf(content, pdf)
    return html, pdf
