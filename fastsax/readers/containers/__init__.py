"""What holds a table: text, a workbook, Parquet, or a file of named arrays such as JSON."""
