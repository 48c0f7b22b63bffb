"""The command language: from a line of text to commands with their arguments."""
