"""Single-event location."""
