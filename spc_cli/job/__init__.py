"""One input from read to write."""
