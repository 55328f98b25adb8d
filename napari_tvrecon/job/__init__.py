"""From a source and settings to a judged volume."""
