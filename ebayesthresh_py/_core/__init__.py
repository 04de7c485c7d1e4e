"""Input checking, R-style result lists and chunked threading."""
