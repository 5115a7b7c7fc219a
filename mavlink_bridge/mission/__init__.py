"""What a mission means: its items, a flight turned into them, and the flight that ArduCopter makes of any."""
