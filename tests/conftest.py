import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real corpora, which the repository does not hold."""
    folder = os.environ.get("TEXTFST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set TEXTFST_DATA to the folder of real corpora")
    return Path(folder).resolve()
