"""Speed and memory, each beside its peer and its target. Run them with `make bench`."""
