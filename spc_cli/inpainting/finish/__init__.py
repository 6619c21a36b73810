"""What is done to a fill after it is made."""
