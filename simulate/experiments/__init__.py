"""What one shard does."""
