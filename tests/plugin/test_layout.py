"""The workbench fits the screen, however it is opened."""

import numpy as np
import pytest
from napari._app_model import get_app_model
from npe2 import PluginManager
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QDockWidget,
    QLabel,
    QLineEdit,
    QScrollArea,
    QStyle,
    QStyleOptionComboBox,
)

from napari_tvrecon.common.notes import Note
from napari_tvrecon.plugin.hooks.waiting import bring_up
from napari_tvrecon.plugin.model.bench import STEPS
from napari_tvrecon.plugin.private import canvas_widget, main_window
from napari_tvrecon.plugin.workbench.docking import PLUGIN, dock_of, make_room, workbench_of

PLACES = {
    **{name: name for name in ("Phantom", "Projections", "Blur", "Prepare", "Reconstruct")},
    **{"Convergence": "Reconstruct", "Sweep": "Sweep", "Compare": "Compare", "Slabs": "Slabs"},
    "Slices": "Look",
}


def faults_of(workbench):
    """What is cut off or must be scrolled to, on the page in front."""

    def shown(kind):
        return [widget for widget in workbench.findChildren(kind) if widget.isVisible()]

    def is_too_long(text, widget, room):
        return widget.fontMetrics().horizontalAdvance(text) > room

    def room_in(box):
        option, field = QStyleOptionComboBox(), QStyle.SubControl.SC_ComboBoxEditField
        box.initStyleOption(option)
        return box.style().subControlRect(QStyle.ComplexControl.CC_ComboBox, option, field, box).width()

    def is_clipped(label):
        if label.wordWrap():
            return label.heightForWidth(label.width()) > label.height()
        return is_too_long(label.text(), label, label.contentsRect().width())

    bars = [
        bar for area in shown(QScrollArea) for bar in (area.horizontalScrollBar(), area.verticalScrollBar())
    ]
    return [
        *("a scroll bar" for bar in bars if bar.maximum()),
        *(label.text() for label in shown(QLabel) if label.text() and is_clipped(label)),
        *(each.text() for each in shown(QAbstractButton) if is_too_long(each.text(), each, each.width() - 4)),
        *(box.currentText() for box in shown(QComboBox) if is_too_long(box.currentText(), box, room_in(box))),
        *(
            line.placeholderText()
            for line in shown(QLineEdit)
            if is_too_long(line.placeholderText(), line, line.width() - 10)
        ),
    ]


def check_fit(qtbot, workbench, place):
    """Qt takes a few turns of its loop to lay a page out."""

    def fits():
        assert workbench.page(place).isVisible() and not faults_of(workbench), place

    qtbot.wait(30)
    qtbot.waitUntil(fits, timeout=20_000)


def share_of_image(viewer):
    return canvas_widget(viewer).parentWidget().width() / main_window(viewer).width()


@pytest.mark.parametrize("size", [(1920, 1080), (1366, 768)])
def test_every_page_fits(bare_viewer, until, qtbot, size):
    viewer, window, workbench = bare_viewer, main_window(bare_viewer), bring_up(bare_viewer)
    bench = workbench.bench

    def idle():
        until(lambda: not bench.session.tasks.busy)

    window.resize(*size)
    qtbot.waitUntil(lambda: window.width() == size[0])
    layers = next(dock for dock in window.findChildren(QDockWidget) if dock.windowTitle() == "layer list")
    window.resizeDocks([layers], [size[0] // 3], Qt.Orientation.Horizontal)  # as a user may have left it
    qtbot.waitUntil(lambda: layers.width() == size[0] // 3)
    make_room(workbench)
    levels = [np.broadcast_to(np.float32(1), (side,) * 3) for side in (1024, 256)]  # as the output of slabs
    viewer.add_image(levels, contrast_limits=(0, 1))
    qtbot.wait(30)
    viewer.layers.clear()
    viewer.open_sample(PLUGIN, "cone_scan")
    idle()
    bench.solving.settings.set(alpha="quick", max_iter=1)
    bench.solving.start()
    idle()
    assert bench.solving.run.frame is not None
    for viewer.theme in ("dark", "light"):
        check_every_page(viewer, workbench, qtbot, idle, size)


def check_every_page(viewer, workbench, qtbot, idle, size):
    bench, window = workbench.bench, main_window(viewer)
    for place in (place for places in STEPS.values() for place in places):
        bench.place.value = place
        idle()
        check_fit(qtbot, workbench, place)
        assert (window.width(), window.height()) == size and share_of_image(viewer) >= 0.5, place
    assert dock_of(workbench).height() > 0.9 * size[1]

    bench.place.value, fields = "Reconstruct", workbench.page("Reconstruct").fields
    check_fit(qtbot, workbench, "Reconstruct")
    lines = workbench.page("Reconstruct").findChildren(QLabel, "hint")
    assert len(lines) == 4
    assert all(part.isVisible() for part in (fields.solver, fields.alpha, fields.tau, fields.tol, *lines))
    (warning,) = bench.solving.notes
    another = Note(
        "There is room for a second warning, which runs over several lines of this narrow page.", "warning"
    )
    workbench.page("Reconstruct").checklist.show_notes([warning, another])
    check_fit(qtbot, workbench, "Reconstruct")
    workbench.page("Reconstruct").checklist.show_notes([warning])
    bench.place.value = "Prepare"
    for fold in workbench.page("Prepare").fields.folds.values():
        fold.click()
        check_fit(qtbot, workbench, "Prepare")
    fold.setChecked(False)


def test_the_old_names_lead_to_their_pages_in_plain_napari(bare_viewer, add_scan, finish, until, qtbot):
    offered = [
        entry.display_name for entry in PluginManager.instance().get_manifest(PLUGIN).contributions.widgets
    ]
    assert offered[0] == "Workbench" and sorted(offered[1:]) == sorted(PLACES)
    add_scan(to=bare_viewer)
    window = main_window(bare_viewer)

    def from_menu(name):
        get_app_model().commands.execute_command(f"{PLUGIN}.{name.lower()}").result()

    def from_code(name):
        bare_viewer.window.add_plugin_dock_widget(PLUGIN, name)

    def docks():
        return [
            dock
            for dock in window.findChildren(QDockWidget)
            if dock.isVisible() and "TV" in dock.name.upper()
        ]

    # The menu comes twice, since napari then only shows the dock that it made the first time.
    for open_entry, names in (
        (from_menu, PLACES),
        (from_code, PLACES),
        (from_menu, ["Phantom", "Convergence"]),
    ):
        for name in names:
            open_entry(name)
            workbench = workbench_of(bare_viewer)
            until(lambda: docks() == [dock_of(workbench)])  # noqa: B023
            check_fit(qtbot, workbench, PLACES[name])
            assert share_of_image(bare_viewer) >= 0.5 and dock_of(workbench).height() > 0.9 * window.height()

    menus = {entry.text(): entry.menu() for entry in bare_viewer.window.plugins_menu.actions()}
    assert [entry.text() for entry in menus["TV Reconstruction"].actions()] == ["Workbench"]

    workbench.bench.solving.settings.set(alpha=0.5)
    dock_of(workbench).destroyOnClose()
    from_menu("Workbench")
    until(workbench.plot.isVisible)
    workbench.run_bar.run_button.click()
    assert finish(workbench.bench.solving.run).frame.leg.settings.alpha == 0.5
