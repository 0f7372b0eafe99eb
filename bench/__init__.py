"""Fiedler beside its peers: time, measured error and ratio. Run it with `make bench`."""
