"""The cumulant closure, solved on a bond list."""
