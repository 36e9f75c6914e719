"""What ``--report DIR`` writes: a self-contained ``index.html`` beside CSV and JSON.

Importing this module loads matplotlib and Jinja, so commands do so only when asked for a report.
"""

from textfst.report.html.audit_page import write_audit_report
from textfst.report.html.comparison_page import write_comparison_report
from textfst.report.html.evaluation_page import write_evaluation_report
from textfst.report.html.monitoring_page import write_monitoring_report
from textfst.report.html.study_pages import write_reproduction_report, write_simulation_report
from textfst.report.html.themes_page import write_themes_report

__all__ = [
    "write_audit_report",
    "write_comparison_report",
    "write_evaluation_report",
    "write_monitoring_report",
    "write_reproduction_report",
    "write_simulation_report",
    "write_themes_report",
]
