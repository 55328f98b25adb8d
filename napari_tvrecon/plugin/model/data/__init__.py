"""What can be worked on: the chosen layer, plain images and simulations."""
