"""Commands that work on a site's own history."""
