"""What serves the engine: settings, the cache, jobs and HTTP routes."""
