import pytest

from support.onvif_rig import PASSWORD, VARIABLE


@pytest.fixture(autouse=True)
def _login(monkeypatch):
    monkeypatch.setenv(VARIABLE, PASSWORD)
    # A busy machine can take seconds from a token to its check.
    monkeypatch.setattr('foa_ros.sim.onvif.access._TOKEN_SECONDS', 60.0)
