"""The only state, and the interpreter that runs lines on it. Nothing here prints: a console is told what happens."""
