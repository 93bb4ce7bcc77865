"""Finished results as text, JSON, a playlist, a web page or a picture."""
