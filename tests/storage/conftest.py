import os
import tempfile
from pathlib import Path

import pytest


@pytest.fixture
def path():
    """Where to put a journal: in memory if possible, since every change waits for the disk."""
    with tempfile.TemporaryDirectory(
        dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    ) as d:
        yield Path(d) / "a study #1?.journal"


@pytest.fixture
def always_snapshot(monkeypatch):
    monkeypatch.setattr("optplugins._storage.journal.store._REPLAY_SECONDS", 0)
    monkeypatch.setattr("optplugins._storage.journal.store._REPLAY_PER_SNAPSHOT", 0)
