"""One recipe over many frames, into one table. A series, a batch and a live source differ in where frames come from."""
