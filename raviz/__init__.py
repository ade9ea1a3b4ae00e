"""raviz: a reflectarray design studio."""
