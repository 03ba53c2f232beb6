"""The words that every layer shares: stack, outline, keyframe, record, project."""
