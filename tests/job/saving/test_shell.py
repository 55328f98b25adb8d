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
        ("%PATH%", "'%PATH%'"),
    ],
)
def test_words_stay_text_in_powershell(word, quoted):
    assert joined([word], powershell=True) == quoted
