import zlib
from functools import wraps

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from qwoptics.compiler.backends.cubes import optimizer, pipeline
from qwoptics.compiler.backends.cubes.graph.debugging import check

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def rng(request):
    """A generator seeded by the test's name."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture(autouse=True, scope="session")
def _checked_passes():
    """In every test, each graph that a pass makes goes through the checker."""

    def checked(rewrite):
        return wraps(rewrite)(lambda graph: graph if (made := rewrite(graph)) is graph else check(made))

    with pytest.MonkeyPatch.context() as patch:
        for group in "CLEANUPS", "REWRITES":
            patch.setattr(pipeline, group, tuple((n, checked(f)) for n, f in getattr(pipeline, group)))
        yield


@pytest.fixture
def broken_pass(monkeypatch):
    """The optimizer gains a pass that takes out every coupler."""

    def drop_couplers(graph):
        return graph.without(graph.kinds >= 0)

    monkeypatch.setattr(optimizer, "_TINY", 0)
    monkeypatch.setattr(pipeline, "CLEANUPS", (("drop couplers", drop_couplers),))
