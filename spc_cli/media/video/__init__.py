"""Video containers, through PyAV."""
