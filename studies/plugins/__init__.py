"""Finding, loading, scaffolding and checking models."""
