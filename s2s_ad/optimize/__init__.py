"""Passes that make the IR smaller and faster, and leave its numbers alone."""
