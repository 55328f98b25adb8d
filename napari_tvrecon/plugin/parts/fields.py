"""Ties between fields and models. A field has a `value` and a `changed` signal."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QLineEdit, QWidget

from ..model.values import Draft, Value
from .panel import Fold, native, scroll_to


class Binding:
    """Keeps fields and the entries of their names alike. Entries without a field are left alone."""

    def __init__(self, draft: Draft, fields: Mapping[str, Any]) -> None:
        self._draft, self.fields = draft, dict(fields)
        self._showing = False
        for name, field in fields.items():
            field.changed.connect(partial(self._take, name))
        draft.changed.connect(self.show)
        self.show()

    def show(self) -> None:
        self._showing = True
        try:
            for name, field in self.fields.items():
                entry = self._draft[name]
                if not isinstance(entry, ValueError) and _read(field) != entry:
                    field.value = entry
        finally:
            self._showing = False

    def point_at(self, name: str, folds: list[Fold]) -> None:
        """Unfold a field if it is among these, and put the cursor in it."""
        if name in self.fields:
            widget = native(self.fields[name])
            for fold in folds:
                if widget in fold.form.findChildren(QWidget):
                    fold.setChecked(True)
            (widget.findChild(QLineEdit) or widget).setFocus()
            scroll_to(widget)

    def _take(self, name: str, *_: object) -> None:
        if not self._showing:
            self._draft.set(**{name: _read(self.fields[name])})


def _read(field: Any) -> Any:
    try:
        return field.value
    except ValueError as error:
        return error


def tie(value: Value, field: Any) -> Any:
    """Keep a field and a value alike."""
    field.value = value.value
    field.changed.connect(lambda *_: setattr(value, "value", field.value))
    value.changed.connect(lambda: setattr(field, "value", value.value))
    return field


class TextField(QLineEdit):
    """Subclasses turn its text into a `value`."""

    changed = Signal()

    def __init__(self, empty: str = "") -> None:
        super().__init__()
        self._announced = ""
        self.setPlaceholderText(empty)
        self.setMinimumWidth(40)
        self.editingFinished.connect(self._announce)

    def enter(self, text: str) -> None:
        self.setText(text)
        self.setCursorPosition(0)
        self._announce()

    def _announce(self) -> None:
        if self.text() != self._announced:
            self._announced = self.text()
            self.changed.emit()
