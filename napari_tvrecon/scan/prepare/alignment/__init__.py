"""Finding how a scan lies on its detector. Arrays in and numbers out; the steps that call these decide."""
