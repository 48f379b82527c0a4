"""A report's content, and its forms: a page, a Word document and a workbook."""

from pathlib import Path
from typing import Any

from riskgrid.report.documents.content import Report


def write_report(path: Path, report: Report, *more: Any) -> None:
    """In the format of the path's suffix, whose libraries alone are imported."""
    if path.suffix == ".html":
        from riskgrid.report.documents.page import write_page

        write_page(path, report, *more)
    elif path.suffix == ".docx":
        from riskgrid.report.documents.word import write_document

        write_document(path, report)
    else:
        from riskgrid.report.documents.workbook import write_workbook

        write_workbook(path, report)
