"""What a store says: its tables, and the paper's findings. Nothing here runs a sweep."""
