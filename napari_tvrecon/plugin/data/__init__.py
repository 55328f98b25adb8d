"""The first step: open a scan, or simulate one."""
