"""What the closure needs beyond its equations where the number of particles is fixed."""
