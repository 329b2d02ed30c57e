import pytest

from support.onvif_rig import PASSWORD, VARIABLE


@pytest.fixture(autouse=True)
def _password(monkeypatch):
    monkeypatch.setenv(VARIABLE, PASSWORD)
