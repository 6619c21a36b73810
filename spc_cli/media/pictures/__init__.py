"""The other picture formats, and what all pictures share."""
