"""Fields from the declarations of settings."""

from typing import Any

from magicgui.widgets import CheckBox, create_widget

from ...settings import Setting, Settings
from ...settings.kinds import Choice, Number, Switch, Whole
from ..model.numbers import format_number
from .choices import Dropdown
from .fields import TextField
from .numbers import NumberField
from .panel import Form, explain, row


class ParsedField(TextField):
    """Takes the text that the setting's flag takes. Left empty, it is None."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting.unset)
        self._label, self._kind = setting.label, setting.kind

    @property
    def value(self) -> Any:
        try:
            return self._kind.parse(text) if (text := self.text().strip()) else None
        except ValueError as error:
            raise ValueError(f"{self._label}: {error}.") from None

    @value.setter
    def value(self, value: Any) -> None:
        self.enter("" if value is None else self._kind.text(value))

    def show_found(self, value: Any) -> None:
        self.setPlaceholderText("auto" if value is None else f"auto: {self._kind.text(value)}")


def field_for(setting: Setting) -> Any:
    kind, default = setting.kind, setting.default
    if isinstance(kind, Switch) and default is not None:
        return create_widget(default, options={"text": setting.label})
    if isinstance(kind, Whole) and default is not None:
        box = create_widget(default, options={"min": kind.least, "max": kind.most, "step": kind.step})
        box.native.setKeyboardTracking(False)  # or typing 100 would ask for 1 and 10 first
        return box
    if isinstance(kind, Switch | Choice):
        choice = Dropdown({None: "Auto", **kind.labels} if default is None else kind.labels)
        choice.value = default
        return choice
    if isinstance(kind, Number):
        words = {meant: word for word, meant in kind.words.items()}
        empty = words.pop(None, None) or (setting.unset if default is None else None)
        return NumberField(setting.label, default, empty=empty, words=list(words))
    return ParsedField(setting)


def show_found(field: Any, value: Any) -> None:
    """Say in a field what leaving it open stands for."""
    if hasattr(field, "show_found"):
        field.show_found(value)
    elif isinstance(field, Dropdown):
        value = bool(value) if isinstance(value, tuple) else value  # a level for each view
        label = field.itemText(field.entries.index(value)) if value in field.entries[1:] else None
        field.setItemText(0, f"Auto: {label}" if label else "Auto")
    else:
        field.setPlaceholderText("auto" if value is None else f"auto {format_number(float(f'{value:.6g}'))}")


class DeclaredFields:
    """A field for each setting of a class, as an attribute of that name. Each is made when it is first used.

    `special` fields stand in for the plain ones, and None for a setting that the page shows in another way.
    """

    def __init__(self, owner: type[Settings], **special: Any) -> None:
        self.declared, self._special = owner.declared(), special
        self.made: dict[str, Any] = {}

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("declared", ()):
            raise AttributeError(name)
        if name not in self.made:
            self.made[name] = self._special.get(name) or field_for(self.declared[name])
            explain(self.made[name], self.declared[name].sentence)
        return self.made[name]

    def entries(self) -> dict[str, Any]:
        return {name: field.value for name, field in self.made.items()}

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
        """A row for each setting of the group that has no field yet, with what is to stand `beside` it."""
        for name, setting in self.declared.items():
            if setting.group == group and name not in self.made and self._special.get(name, ...) is not None:
                self.add(form, name, *beside.get(name, ()))
