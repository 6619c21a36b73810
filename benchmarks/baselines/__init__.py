"""Two methods that the paper compares with, written from the equations of its section II."""
