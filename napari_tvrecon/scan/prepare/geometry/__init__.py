"""Steps that find where the rays go, and how large a grid they need."""
