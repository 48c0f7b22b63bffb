"""Logs: writing them, running them, proving them, and recovering work that was never logged."""
