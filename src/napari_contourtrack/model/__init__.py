"""The words that every layer shares: stack, frame, outline, field, record, project."""
