"""The workbench's style sheet, on top of napari's."""

from .theme import Palette


def style_sheet(colors: Palette) -> str:
    quiet, link = colors.quiet, colors.curves[0]
    return f"""
        QScrollArea {{ border: none; padding: 0; margin: 0; }}
        QCheckBox {{ spacing: 4px; padding: 0; }}
        QComboBox {{ min-width: 40px; }}
        QLineEdit {{ min-height: 18px; padding: 1px 2px; border: 1px solid transparent; }}
        QLineEdit:focus, QComboBox:focus {{ border: 1px solid {colors.accent}; }}
        QProgressBar {{ border: none; max-height: 4px; background: {colors.faint}; }}
        QProgressBar::chunk {{ background: {colors.accent}; }}

        QLabel {{ qproperty-indent: 0; }}
        QLabel#title {{ font-size: 15pt; font-weight: bold; }}
        QLabel#heading {{ font-weight: bold; padding-top: 8px; }}
        QLabel#quiet, QLabel#between {{ color: {quiet}; }}
        QLabel#between {{ padding: 0; margin: 0; }}

        QPushButton#main {{ font-weight: bold; }}
        QPushButton#main, QPushButton#large {{ min-height: 22px; }}
        QPushButton#main:enabled:!pressed {{ background: {colors.accent}; }}
        QPushButton#link {{ background: transparent; color: {link}; text-align: left; padding: 2px 0; }}
        QPushButton#link:hover {{ text-decoration: underline; }}

        QToolButton#fold {{ background: transparent; padding: 0; }}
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
