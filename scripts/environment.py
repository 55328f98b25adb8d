"""What `run` and `test` do, where there is no bash: makes .venv, then runs the named module in it."""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def make_environment(root: Path) -> Path:
    """Gives the environment's Python. Nothing is installed unless the project's needs have changed."""
    folder, lock = root / ".venv", root / "requirements.lock"
    python, stamp = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python"), folder / "installed"
    needs = os.fsencode(root) + lock.read_bytes() + (root / "pyproject.toml").read_bytes()
    wanted = hashlib.sha256(needs).hexdigest()
    if not stamp.exists() or stamp.read_text() != wanted:
        print("Installing into .venv. This takes a few minutes, once.", file=sys.stderr)
        install = [python, "-m", "pip", "install", "--quiet", "--no-deps"]
        subprocess.check_call([sys.executable, "-m", "venv", folder])
        subprocess.check_call([*install, "--requirement", lock])
        subprocess.check_call([*install, "--no-build-isolation", "--editable", root])
        stamp.write_text(wanted)
    return python


def main() -> int:
    try:
        python = make_environment(ROOT)
    except subprocess.CalledProcessError as error:  # it has said why
        return error.returncode
    # The program gets these too, and needs time to write its checkpoint.
    for name in {"SIGINT", "SIGBREAK"} & set(dir(signal)):
        signal.signal(getattr(signal, name), lambda *_: None)
    return subprocess.call([python, "-m", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
