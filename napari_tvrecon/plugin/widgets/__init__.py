"""The docks that the manifest lists, and their pieces."""
