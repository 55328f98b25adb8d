"""All that needs napari or Qt.

`model` holds the state of a window and knows no Qt. `data`, `prepare`, `reconstruct`, `look` and `save` are
the pages of the user's steps. They are built from `parts`, and watch the models. `workbench` puts them in one
dock.
"""
