"""Steps that gather what the user and the file say of a scan."""
