"""The state of the window, in evented models that know no Qt. Widgets watch these and never each other."""
