"""What reading a hexagonal boundary needs beyond a cubic one."""
