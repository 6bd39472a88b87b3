"""What every stage needs: packed files, limits, notes, dates and units."""
