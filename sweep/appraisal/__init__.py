"""What a plant risks, and which battery pays."""
