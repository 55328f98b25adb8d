"""All that needs napari or Qt.

`runs` drives a solver and shows its iterates, `parts` holds what widgets are built from, and `widgets` holds
the docks. The docks of one viewer meet in its `Session`.
"""
