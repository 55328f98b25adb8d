"""A way into a scan that would take long or not fit: an overview first, then any box of it in full."""
