"""Activities for the samples: the label file, and painting spans onto the grid."""
