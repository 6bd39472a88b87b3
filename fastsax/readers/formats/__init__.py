"""The readers of users' own data, each of which finds recordings and runs the stages."""
