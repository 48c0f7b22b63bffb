"""From a saved set-up to a verdict, a record and a certificate."""
