"""The experiments of section IV of the paper, each with its claims beside our results."""
