"""What every layer may use: checks, memory, notes and progress."""
