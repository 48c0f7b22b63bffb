"""Fast array routines. Each is tested against a plain version, so that the operations can stay readable."""
