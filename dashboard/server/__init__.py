"""Serving, the guard, visitors, uploads, the cache and jobs."""
