"""What a table's cells and column names mean: numbers, angles, dates and limits."""
