"""Reading what users write: configs and tables."""
