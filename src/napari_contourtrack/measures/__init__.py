"""Numbers from records: tables, volumes, lineage and cardiac function."""
