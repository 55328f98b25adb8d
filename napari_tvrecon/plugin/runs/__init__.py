"""A solve in the window: its loop in the worker thread, and its frames in a layer."""
