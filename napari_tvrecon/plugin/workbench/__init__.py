"""The one dock that holds all steps."""
