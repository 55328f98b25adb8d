"""Colours that suit the viewer's theme."""

from dataclasses import dataclass

from napari import Viewer
from napari.utils.theme import get_system_theme, get_theme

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
