"""The window words a note in its own terms."""

from napari_tvrecon.plugin.model.tasks import for_window


def test_hints_in_brackets_go_and_other_brackets_stay():
    text = 'Bin (`bin="auto"`, `slices`) or use slabs (`output="NAME.zarr"`) within (-inf, 0) (see above).'
    assert for_window(text) == "Bin or use slabs within (-inf, 0) (see above)."


def test_a_setting_within_a_sentence_goes_by_its_label():
    assert for_window("Raise `max_iter`.") == "Raise “Iteration limit”."
