"""What napari calls: the menu's entries, the reader, the writer and the samples.

napari imports these modules on the GUI thread, so they import the rest only once `load` has run.
"""
