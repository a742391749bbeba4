"""The paper's claims beside our figures, as the generated parts of a Markdown page."""

from qiskit_maxkcut.studies.findings.page import read_page, write_page

__all__ = ["read_page", "write_page"]
