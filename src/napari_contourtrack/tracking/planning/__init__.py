"""From keyframes to work: spans, the passes that cross them, and what a change of keyframes outdates."""
