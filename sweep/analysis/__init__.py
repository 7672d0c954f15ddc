"""What a store says: tables, figures, findings and reports. Nothing here runs a sweep."""
