"""A pytest plugin for scripts/test-windows: what napari asks of Qt 6.5, since only 6.4 loads under Wine."""

from enum import Enum
from types import SimpleNamespace

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QStyleHints

Qt.ColorScheme = Enum("ColorScheme", ["Unknown", "Light", "Dark"])
QStyleHints.colorScheme = lambda _: Qt.ColorScheme.Dark
QStyleHints.colorSchemeChanged = SimpleNamespace(connect=lambda _: None)
