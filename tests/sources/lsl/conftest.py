import pytest

from tests.daemon.conftest import command, site  # noqa: F401
from tests.sources.lsl.support import Sender, pylsl, unique_name


@pytest.fixture
def sender():
    """Makes senders, which all close at the end of the test."""
    pylsl()
    made = []

    def make(labels, *, name=None, **options):
        made.append(Sender(name or unique_name(), labels, **options))
        return made[-1]

    yield make
    for each in made:
        each.close()
