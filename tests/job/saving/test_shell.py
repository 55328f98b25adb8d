import io
import os
import shutil
import subprocess
import sys

import pytest

from napari_tvrecon.job.saving.shell import joined


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        ("-o", "-o"),
        ("--alpha=1e-05", "--alpha=1e-05"),
        (r"C:\scans\a.tif.checkpoint.tvrun", r"C:\scans\a.tif.checkpoint.tvrun"),
        ("--shape=3,4", '"--shape=3,4"'),
        ("-a.tif", '"-a.tif"'),
        ("it's here & there; (1).h5", '"it\'s here & there; (1).h5"'),
        ("$(calc) it's.h5", "'$(calc) it''s.h5'"),
        ("a`n\u2019.h5", "'a`n\u2019\u2019.h5'"),
        ("a\u201d; calc", "'a\u201d; calc'"),
        ("--flats=C:\\my flats\\", '"--flats=C:\\my flats/"'),
        ("%PATH%", "'%PATH%'"),
    ],
)
def test_words_stay_text_in_powershell(word, quoted):
    assert joined([word], powershell=True) == quoted


NAMES = ["α é 扫描 🦷.tif", "--output=a\\α $(exit) it's 5%d!", "a`bin`b\nc"]


def logged(monkeypatch, words, **shell):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", io.TextIOWrapper(io.BytesIO(), "cp1252"))
        command = joined(words, printed=True, **shell)
    assert command.isascii() and command.isprintable() and "`" not in command
    return command


def test_a_log_on_windows_holds_only_ascii(monkeypatch):
    assert logged(monkeypatch, ["resume", "C:\\é 🦷.tif"], powershell=True) == (
        'resume "C:\\$([char]233) $([char]55358)$([char]56759).tif"'
    )


@pytest.mark.parametrize("shell", ["sh", "pwsh"])
def test_a_shell_reads_the_names_back_from_a_log(monkeypatch, shell):
    if shutil.which(shell) is None or (shell, os.name) == ("sh", "nt"):
        pytest.skip(f"needs {shell}")
    words = [sys.executable, "-c", "import sys; print(ascii(sys.argv[1:]))", *NAMES]
    command = "& " * (shell == "pwsh") + logged(monkeypatch, words, powershell=shell == "pwsh")
    assert subprocess.check_output([shell, "-c", command], text=True).strip() == ascii(NAMES)
