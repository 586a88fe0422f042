"""Draws the corner space of an index; tools/draw is the command."""
