"""From bytes to typed columns: encodings, spreadsheets, units and YAML."""
