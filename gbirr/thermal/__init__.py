"""What a structure does when it is warm: its vibrations, its expansion and its dynamics."""
