from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fixtures():
    return Path(__file__).parents[2] / "fixtures"


@pytest.fixture
def noise():
    """Full-colour frames that take seconds to encode."""
    return np.random.default_rng(1).integers(0, 256, (60, 480, 640, 3), np.uint8)
