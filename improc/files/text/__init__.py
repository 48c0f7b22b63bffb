"""Tables and matrices of numbers in text files."""
