"""Campaign directories: their formats, errata, adapters, ingestion and validation."""
