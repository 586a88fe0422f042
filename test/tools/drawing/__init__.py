"""Draws the corner space of an index; test/tools/draw is the command."""
