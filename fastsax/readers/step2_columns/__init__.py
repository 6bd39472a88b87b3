"""From a `Table` to `Stream`s: which columns are sensors, and which tell the time."""
