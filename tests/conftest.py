from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Gives the path of a reference file or measured scan kept beside the project, or skips the test."""

    def path(name):
        if not (SHARED / name).exists():
            pytest.skip(f"../shared/{name} is absent")
        return SHARED / name

    return path


@pytest.fixture(scope="session", autouse=True)
def _own_home(tmp_path_factory):
    """Keeps the window's checkpoints out of the user's folders."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TVRECON_HOME", str(tmp_path_factory.mktemp("home")))
        yield
