"""Exact crystallography of CSL boundaries. Internal: the public API is in `gbirr`."""
