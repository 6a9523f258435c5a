"""Speed beside rivals, and accuracy on random problems. `make bench` runs the first."""
