"""The presets: from an array and its mask to the filled array."""
