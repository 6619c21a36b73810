"""The stages that presets are made of, and their mathematics."""
