"""Many runs: a grid of studies times replications, on local processes or a Dask cluster."""
