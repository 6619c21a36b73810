"""Object removal: a wide hole is rebuilt from pieces of its surroundings. Not in the paper."""
