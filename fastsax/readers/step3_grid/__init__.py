"""From `Stream`s to one recording in g and rad/s on a uniform grid."""
