import numpy as np
import pytest


@pytest.fixture
def rng():
    """Each test's own, so that its table does not depend on which tests ran before."""
    return np.random.default_rng(11)
