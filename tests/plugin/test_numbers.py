import numpy as np
import pytest
from qtpy.QtCore import Qt

from napari_tvrecon.plugin.model.numbers import format_number, parse_number
from napari_tvrecon.plugin.parts.fields import DECADES, NumberField, TextField
from napari_tvrecon.plugin.parts.plots import Axis
from napari_tvrecon.settings import BY_NAME


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-4", 1e-4),
        (" 1E−4 ", 1e-4),
        ("0,5", 0.5),
        ("0,125", 0.125),
        ("2,5e3", 2500),
        (".5", 0.5),
        ("", None),
    ],
)
def test_reads_numbers_as_people_type_them(text, value):
    assert parse_number("α", text) == value


@pytest.mark.parametrize("text", ["abc", "nan", "inf", "1,000", "1,2,3", "1e999"])
def test_refuses_what_is_no_number_or_could_be_two(text):
    with pytest.raises(ValueError, match="α"):
        parse_number("α", text)


def test_numbers_are_written_short_and_exact():
    assert [format_number(value) for value in (1e-6, 0.25, 100.0, 0, 2.5e7)] == [
        "1e-6",
        "0.25",
        "100",
        "0",
        "2.5e7",
    ]
    for value in 10 ** np.random.default_rng(0).uniform(-30, 30, 200):
        assert float(format_number(value)) == value


def test_log_field_slides_by_decades_around_the_derived_value(qtbot):
    field = NumberField(BY_NAME["alpha"], DECADES)
    qtbot.addWidget(field)
    field.show_found(0.02)
    assert (field.value, field.text.placeholderText()) == (None, "auto 0.02")
    field.slider.setValue(field.slider.maximum())
    assert field.value == 20
    field.text.clear()
    qtbot.keyClicks(field.text, "1e-9")
    with qtbot.waitSignal(field.changed):
        qtbot.keyClick(field.text, Qt.Key.Key_Return)
    field.slider.triggerAction(field.slider.SliderAction.SliderSingleStepAdd)
    assert 1e-9 < field.value < 1.2e-9


@pytest.mark.parametrize(("low", "high"), [(1e-9, 1e4), (0.3, 20), (6384.5, 6391), (0.11, 0.4)])
def test_a_log_axis_has_a_few_distinct_labels(qapp, low, high):
    axis = Axis("left")
    ((_, ticks),) = axis.logTickValues(np.log10(low), np.log10(high), 220, None)
    labels = axis.logTickStrings(ticks, 1, 1)
    assert 2 <= len(set(labels)) == len(labels) <= 9
    assert all(low <= float(label) <= high for label in labels)


def test_an_axis_writes_all_its_labels_alike(qapp):
    labels = Axis("left").logTickStrings
    assert labels(np.log10([2e5, 5e5, 1e6]), 1, 1) == ["2e5", "5e5", "1e6"]
    assert labels(np.log10([1e-4, 1e-2, 1]), 1, 1) == ["1e-4", "1e-2", "1e0"]
    assert labels(np.log10([50, 100, 2000]), 1, 1) == ["50", "100", "2000"]


@pytest.mark.parametrize("pasted", ['"{}"', " '{}' ", "“{}”", "{}"])
def test_a_path_may_be_pasted_with_its_quotes(qtbot, pasted):
    field, path = TextField(BY_NAME["angles"]), r"C:\my scans\Bob's angles.txt"
    qtbot.addWidget(field)
    field.enter(pasted.format(path))
    assert field.value == path
