"""Finding the damage in a picture that has no mask."""
