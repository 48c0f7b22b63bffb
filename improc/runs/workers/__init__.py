"""Other processes that run a recipe's jobs: on the cores of this machine, or on a Dask cluster."""
