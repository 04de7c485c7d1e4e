"""Where the observations are: in memory, or in the chunks of a Dask array."""
