"""Notes as a short list, in which each line leads to its remedy."""

from collections.abc import Sequence
from html import escape

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel

from ...common.notes import counted
from ..model.bench import Bench
from ..model.tasks import for_window
from .panel import watch
from .theme import palette_of

# By level, the most pressing first: the sign, which of the theme's colours it takes, and the link's word.
_LEVELS = {"warning": ("⚠", 1, "Fix"), "mended": ("✓", 2, "Change"), "info": ("•", 0, "Change")}
_MOST_LINES = 6  # unless more are warnings
_MORE = "more"


class Checklist(QLabel):
    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench = bench
        self._notes: list[str] = []
        self._whole = self._is_brief = False
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(True)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.linkActivated.connect(self._follow)
        watch(self._write, bench.session.theme_changed)

    def show_notes(self, notes: Sequence[str]) -> None:
        ordered = sorted(dict.fromkeys(notes), key=lambda note: list(_LEVELS).index(_level(note)))
        if ordered != self._notes:
            self._notes = ordered
            self._write()

    def make_room(self, is_needed: bool) -> None:
        """While it is, only warnings are listed."""
        self._is_brief, self._whole = is_needed, False
        self._write()

    def _write(self) -> None:
        colors = palette_of(self._bench.session.viewer)
        warnings = sum(_level(note) == "warning" for note in self._notes)
        count = max(warnings, _MOST_LINES) if len(self._notes) > _MOST_LINES + 1 else len(self._notes)
        count = warnings if self._is_brief else count

        def link(target: str, word: str) -> str:
            return f'<a href="{target}" style="color: {colors.curves[0]}; text-decoration: none">{word}</a>'

        lines = []
        for note in self._notes if self._whole else self._notes[:count]:
            (sign, color, word), setting = _LEVELS[_level(note)], getattr(note, "setting", None)
            shade = colors.quiet if _level(note) == "info" else colors.text
            text = f'<span style="color: {shade}">{escape(for_window(note))}</span>'
            remedy = f" {link(setting, word)}" if setting and self._bench.knows(setting) else ""
            lines.append(
                f'<td width="16" style="color: {colors.curves[color]}">{sign}</td><td>{text}{remedy}</td>'
            )
        if (rest := len(self._notes) - count) > 0:
            more = f"Show {rest} more" if count else f"Show {counted(rest, 'note')}"
            lines.append(f"<td></td><td>{link(_MORE, 'Show fewer' if self._whole else more)}</td>")
        rows = "".join(f"<tr>{line}</tr>" for line in lines)
        self.setText(f'<table cellspacing="0" cellpadding="2">{rows}</table>' if lines else "")
        self.setMaximumHeight(16_777_215 if lines else 0)

    def _follow(self, target: str) -> None:
        if target == _MORE:
            self._whole = not self._whole
            self._write()
        else:
            self._bench.point_to(target)


def _level(note: str) -> str:
    return getattr(note, "level", "info")
