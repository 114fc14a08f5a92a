import os

import pytest
from hypothesis import HealthCheck, settings

# So that a command which goes wrong fails its test, rather than exiting as for a fault in the model.
os.environ["LIFESTAGE_DEBUG"] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
