"""A guard against a crash in napari 0.9.

When a layer is removed, napari flushes the canvas's pending OpenGL commands without making its context
current. The uploads of any layer that changed since the last frame are then lost, and the next frame crashes.
"""

from contextlib import suppress

from napari import Viewer


def guard_layer_removal(viewer: Viewer) -> None:
    with suppress(AttributeError):  # a later napari may be laid out otherwise
        canvas = viewer.window._qt_viewer.canvas._scene_canvas
        context = canvas.context

        def finish() -> None:
            canvas.set_current()
            type(context).finish(context)

        context.finish = finish
