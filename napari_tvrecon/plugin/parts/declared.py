"""Fields from the declarations of settings, kept alike with a model's values."""

from typing import Any

from magicgui.widgets import CheckBox, create_widget
from qtpy.QtWidgets import QLineEdit

from ...settings import Setting, Settings
from ...settings.kinds import Choice, Switch, Whole
from ..model.values import Draft, Value
from .choices import Dropdown
from .fields import TextField
from .panel import Form, explain, native, reveal, row, watch


def field_for(setting: Setting) -> Any:
    kind, default = setting.kind, setting.default
    if isinstance(kind, Switch) and default is not None:
        return create_widget(default, options={"text": setting.label})
    if isinstance(kind, Whole) and default is not None:
        box = create_widget(default, options={"min": kind.least, "max": kind.most, "step": kind.step})
        box.native.setKeyboardTracking(False)  # or typing 100 would ask for 1 and 10 first
        return box
    if isinstance(kind, Switch | Choice):
        return Dropdown({None: "Auto", **kind.labels} if default is None else kind.labels)
    return TextField(setting)


def tick_for(value: Value[bool], text: str, tooltip: str) -> CheckBox:
    box = CheckBox(text=text)
    explain(box, tooltip)
    box.changed.connect(lambda is_on: setattr(value, "value", is_on))
    watch(lambda: setattr(box, "value", value.value), value.changed)
    return box


class DeclaredFields:
    """A field for each entry of a draft, as an attribute of that name. Each is made when it is first used.

    `special` fields stand in for the plain ones, and None for a setting that the page shows in another way.
    """

    def __init__(self, draft: Draft, owner: type[Settings], **special: Any) -> None:
        self.draft, self.declared, self.made = draft, owner.declared(), special
        self._is_showing = False
        for name in (name for name, field in special.items() if field is not None):
            self._bind(name)

    def __getattr__(self, name: str) -> Any:
        if name not in self.made:
            if name not in self.declared:
                raise AttributeError(name)
            self.made[name] = field_for(self.declared[name])
            self._bind(name)
        return self.made[name]

    def add(
        self, form: Form, name: str, *beside: Any, label: str = "", stretch: tuple[int, ...] = ()
    ) -> None:
        """A row for this setting, with any other fields or words `beside` its own."""
        setting, field = self.declared[name], getattr(self, name)
        line = row(field, *beside, stretch=stretch) if beside else field
        if isinstance(field, CheckBox):
            form.add_wide(line)
        else:
            form.add(label or setting.label, line, setting.sentence)

    def add_group(self, form: Form, group: str, **beside: tuple[Any, ...]) -> None:
        """A row for each setting of the group that has no place yet, with what is to stand `beside` it."""
        for name, setting in self.declared.items():
            field = getattr(self, name) if setting.group == group else None
            if field is not None and native(field).parent() is None:
                self.add(form, name, *beside.get(name, ()))

    def show_if(self, chooser: str, values: tuple[Any, ...], *names: str) -> None:
        """The rows of these names show only while `chooser` has one of the values."""

        def show() -> None:
            for name in names:
                Form.show_row(self.made[name], self.draft[chooser] in values)

        watch(show, self.draft.changed)

    def point_at(self, name: str) -> None:
        """Bring a field into view if it is among these, and put the cursor in it."""
        if widget := native(self.made.get(name)):
            reveal(widget)
            (widget.findChild(QLineEdit) or widget).setFocus()

    def _bind(self, name: str) -> None:
        field, draft = self.made[name], self.draft

        def read() -> Any:
            try:
                return field.value
            except ValueError as error:
                return error

        def show() -> None:
            if not isinstance(draft[name], ValueError) and read() != draft[name]:
                self._is_showing = True
                field.value = draft[name]
                self._is_showing = False

        if name in self.declared:
            explain(field, self.declared[name].sentence)
        field.changed.connect(lambda *_: None if self._is_showing else draft.set(**{name: read()}))
        watch(show, draft.changed)
