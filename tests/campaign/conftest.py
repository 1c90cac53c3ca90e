import pytest

from statera.store.database import Store
from tests.campaign.jobs import Rehearsal, prepare_unsynced


@pytest.fixture
def rehearsal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Store, "_prepare_to_write", prepare_unsynced)
    return Rehearsal(tmp_path)
