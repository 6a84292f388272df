import pytest

from tests.net.support import Unit


@pytest.fixture(autouse=True)
def _own_key_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))


@pytest.fixture
def make_unit():
    units = []

    def make(**settings):
        units.append(Unit(**settings))
        return units[-1]

    yield make
    for unit in units:
        unit.close()


@pytest.fixture
def unit(make_unit):
    return make_unit()
