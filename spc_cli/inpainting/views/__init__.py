"""Changes of view: each turns a problem into a plainer one, and the result back."""
