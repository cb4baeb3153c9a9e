"""A user's own exports to a project file: guesses with their evidence, questions, and starting values."""
