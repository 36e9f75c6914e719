import os
import subprocess
import sys

import pytest

DRAW = """
from textfst.report.html.charts import draw_chart
import matplotlib
print(draw_chart("", "", lambda axes: None).svg[:4], dict.get(matplotlib.rcParams, "backend"))
"""


@pytest.mark.parametrize(
    ("backend", "start"),
    [("module://matplotlib_inline.backend_inline", "<svg"), ("absent", "<svg"), ("ps", "<svg ps")],
)
def test_charts_are_drawn_whatever_backend_the_environment_names(backend, start):
    environment = os.environ | {"MPLBACKEND": backend}
    printed = subprocess.check_output([sys.executable, "-c", DRAW], env=environment, text=True)
    assert printed.startswith(start)
