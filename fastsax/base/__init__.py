"""What every room needs: errors, names, runs, storage, stored formats and a recording's type."""
