"""The words that every layer shares: errors, axes, array types and progress."""
