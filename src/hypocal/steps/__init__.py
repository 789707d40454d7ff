"""The workflow's jobs: read tables, call one function, write tables."""
