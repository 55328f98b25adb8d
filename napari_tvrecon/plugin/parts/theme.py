"""Colours and styles that suit the viewer's theme."""

from collections.abc import Callable
from dataclasses import dataclass

from napari import Viewer
from napari.utils.theme import get_system_theme, get_theme

from ..model.session import Session

_CURVES = {
    "dark": ("#6ea8ff", "#ffb454", "#5fd3a0", "#ff7b8a", "#c59bff", "#62d4e8"),
    "light": ("#1f5fc9", "#b85c00", "#0f7d52", "#c22f45", "#7a42c9", "#0a7a8f"),
}


@dataclass(frozen=True)
class Palette:
    background: str
    faint: str
    text: str
    accent: str
    curves: tuple[str, ...]  # the last is the colour of text

    @property
    def quiet(self) -> str:
        """For text that matters less: a third of the way to the background."""
        pairs = zip(bytes.fromhex(self.text[1:]), bytes.fromhex(self.background[1:]), strict=True)
        return "#" + bytes((2 * near + far) // 3 for near, far in pairs).hex()


# For figures in files.
PAPER = Palette("#ffffff", "#dddddd", "#222222", "#1f5fc9", (*_CURVES["light"], "#222222"))


def palette_of(viewer: Viewer) -> Palette:
    theme = get_theme(get_system_theme() if viewer.theme == "system" else viewer.theme)
    colors = (theme.background, theme.primary, theme.text, theme.current)
    background, faint, text, accent = (
        "#{:02x}{:02x}{:02x}".format(*color.as_rgb_tuple()) for color in colors
    )
    return Palette(background, faint, text, accent, (*_CURVES[theme.type], text))


def follow_theme(session: Session, restyle: Callable[[Palette], object]) -> None:
    """Call `restyle` now, and whenever the theme changes."""
    session.theme_changed.connect(lambda: restyle(palette_of(session.viewer)))
    restyle(palette_of(session.viewer))


def style_sheet(colors: Palette) -> str:
    """The workbench's, on top of napari's."""
    quiet, link = colors.quiet, colors.curves[0]
    return f"""
        QScrollArea {{ border: none; padding: 0; margin: 0; }}
        QCheckBox {{ spacing: 4px; padding: 0; }}
        QComboBox {{ min-width: 40px; padding-top: 1px; padding-bottom: 1px; }}
        QLineEdit {{ min-height: 18px; padding: 1px 2px; border: 1px solid transparent; }}
        QLineEdit:focus, QComboBox:focus {{ border: 1px solid {colors.accent}; }}
        QProgressBar {{ border: none; max-height: 4px; background: {colors.faint}; }}
        QProgressBar::chunk {{ background: {colors.accent}; }}

        QLabel {{ qproperty-indent: 0; }}
        QLabel#title {{ font-size: 15pt; font-weight: bold; }}
        QLabel#heading {{ font-weight: bold; padding-top: 8px; }}
        QLabel#quiet, QLabel#between, QLabel#hint {{ color: {quiet}; }}
        QLabel#hint {{ font-size: 8pt; padding: 0; margin: 0; }}
        QLabel#between {{ padding: 0; margin: 0; }}

        QPushButton#main {{ font-weight: bold; }}
        QPushButton#main, QPushButton#large {{ min-height: 22px; }}
        QPushButton#main:enabled:!pressed {{ background: {colors.accent}; }}
        QPushButton#link {{ background: transparent; color: {link}; text-align: left; padding: 2px 0; }}
        QPushButton#link:hover {{ text-decoration: underline; }}

        QToolButton#fold {{ background: transparent; padding: 0; margin: 0; }}
        QToolButton#choice {{ background: {colors.faint}; padding: 3px 6px; margin: 0; border-radius: 2px; }}
        QToolButton#choice:disabled {{ background: transparent; color: {quiet}; }}
        QToolButton#choice:checked:enabled {{ background: {colors.accent}; }}
        QToolButton#step, QToolButton#tab {{ background: transparent; color: {quiet}; margin: 0; }}
        QToolButton#step {{ border-radius: 0; border-bottom: 2px solid transparent; padding: 5px 0; }}
        QToolButton#step:checked {{ border-bottom-color: {link}; }}
        QToolButton#tab {{ border-radius: 4px; padding: 3px 0; }}
        QToolButton#tab:checked {{ background: {colors.faint}; }}
        QToolButton#step:checked, QToolButton#step:hover, QToolButton#tab:checked, QToolButton#tab:hover {{
            color: {colors.text};
        }}
    """
