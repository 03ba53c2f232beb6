"""Many stacks: a study with its worklist, model and table, and what `batch` shares with it."""
