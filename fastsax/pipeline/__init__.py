"""Jobs in a row: from device files to the report in one call."""
