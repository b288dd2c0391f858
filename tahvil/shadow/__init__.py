"""Shadow mode: Tahvil works beside the old system, and nothing that it makes goes out."""
