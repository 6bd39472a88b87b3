"""One file for each command that does work, and what they share: blocks, tracks and studies."""
