"""Stage 3, from `Track`s to one recording in g and rad/s on a uniform grid."""
