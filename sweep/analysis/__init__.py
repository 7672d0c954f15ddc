"""What a store says: tables, slices and the paper's findings. Nothing here runs a sweep."""
