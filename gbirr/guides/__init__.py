"""Fitting a cheap potential to a costly one."""
