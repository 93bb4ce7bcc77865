"""One map-like interface to threads, processes and a cluster."""
