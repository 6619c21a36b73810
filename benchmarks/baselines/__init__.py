"""The four methods that the paper compares with, written from their published equations."""
