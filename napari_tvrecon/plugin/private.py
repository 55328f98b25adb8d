"""All use of napari's private attributes. Each function copes with a napari that is laid out otherwise."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import Any


def unwrapped(viewer: Any) -> Any:
    """napari hands widgets a proxy, whose layers are proxies too and never identical to each other."""
    return getattr(viewer, "__wrapped__", viewer)


def main_window(viewer: Any) -> Any:
    """The viewer's QMainWindow; None if it has none, or has been closed."""
    return getattr(getattr(viewer, "window", None), "_qt_window", None)


def is_closing(viewer: Any) -> bool:
    """Whether `viewer.close()` is under way. It sends no event, but first shuts down napari's slicing."""
    executor = getattr(getattr(viewer, "_layer_slicer", None), "_executor", None)
    return getattr(executor, "_shutdown", False)


def guard_layer_removal(viewer: Any) -> None:
    """Prevent a crash in napari 0.9.

    When a layer is removed, napari flushes the canvas's pending OpenGL commands without making its context
    current. The uploads of any layer that changed since the last frame are then lost, and the next frame
    crashes.
    """
    with suppress(AttributeError):
        canvas = viewer.window._qt_viewer.canvas._scene_canvas
        context = canvas.context

        def finish() -> None:
            canvas.set_current()
            type(context).finish(context)

        context.finish = finish


def canvas_widget(viewer: Any) -> Any:
    """The widget in which napari draws, if it stands in a column above the sliders; else None."""
    with suppress(AttributeError):
        canvas = viewer.window._qt_viewer.canvas.native
        if hasattr(canvas.parentWidget().layout(), "insertWidget"):
            return canvas
    return None


def list_of_levels(viewer: Any, layer: Any) -> Any:
    """The combo box among a multiscale layer's controls, if it can be found."""
    with suppress(AttributeError, KeyError):
        if layer.multiscale:
            return viewer.window._qt_viewer.controls.widgets[layer]._multiscale_level_control.level_combobox
    return None


def change_layer(viewer: Any, layer: Any, data: Any = None, **placement: tuple) -> None:
    """Set a layer's data, scale, units or translate. The viewer works out its sliders once, if need be."""
    changes = {name: value for name, value in placement.items() if tuple(getattr(layer, name)) != value}
    has_moved = bool(changes) or (data is not None and data.shape != layer.data.shape)
    changes = changes if data is None else {"data": data, **changes}
    recount = getattr(viewer, "_on_layers_change", None)
    with ExitStack() as blocked:
        for name in changes if recount else ():
            blocked.enter_context(layer.events[name].blocker(recount))
        for name, value in changes.items():
            setattr(layer, name, value)
    if recount and has_moved:
        recount()


def frame_was_drawn(viewer: Any) -> None:
    """Let a slider that is playing go on. It waits for napari's canvas, which draws nothing while hidden."""
    with suppress(AttributeError, ValueError):
        viewer.dims._play_ready = True


def name_slider(viewer: Any, axis: int, name: str) -> None:
    """napari makes room for a name only if the user has typed it."""
    viewer.dims.set_axis_label(axis, name)
    with suppress(AttributeError):
        viewer.window._qt_viewer.dims._resize_axis_labels()


def on_inconsistent_units(viewer: Any, action: Callable[[], object]) -> None:
    """Call `action` in place of napari's warning. As ever, napari then draws each layer in its own unit."""
    with suppress(AttributeError):
        canvas = viewer.window._qt_viewer.canvas
        update, visuals = canvas._update_world_units, canvas.layer_to_visual

        def update_quietly() -> None:
            if viewer.layers.units is not None or not viewer.layers:
                update()
                return
            for visual in visuals.values():
                visual.world_units = None
            action()

        canvas._update_world_units = update_quietly


def list_only(plugin: str, entry: str) -> None:
    """Take a plugin's other widgets out of the Plugins menu. Programs can still open them by their names.

    A manifest cannot ask for that: napari lists every widget that it names.
    """
    with suppress(AttributeError, ImportError, KeyError):
        menus, submenu = import_module("napari._app_model").get_app_model().menus, f"napari/plugins/{plugin}"
        items = menus._menu_items[submenu]
        for item in [item for item in items if item.command.id != f"{plugin}.{entry}"]:
            del items[item]
        menus.menus_changed.emit({submenu})
