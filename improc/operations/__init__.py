"""The commands that work on pictures, one folder a family. No family imports another."""
