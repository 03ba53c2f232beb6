"""Numbers from records: tables, summaries, surfaces, comparison, lineage and the heart's report."""
