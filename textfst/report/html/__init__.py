"""The pages that ``--report`` writes: a self-contained ``index.html`` beside CSV and JSON.

The modules of the pages load matplotlib and Jinja, so a command imports one only when it is asked
for a report.
"""
