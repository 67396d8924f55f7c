"""The perfect crystal of a potential or a calculator."""
