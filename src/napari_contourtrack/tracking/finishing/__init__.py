"""From what the trackers found to records: competition, fusion, confidence and measures."""
