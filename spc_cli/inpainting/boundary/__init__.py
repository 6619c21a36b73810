"""The simple models that may explain a hole's boundary, and so give its fill."""
