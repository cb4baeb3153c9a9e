"""Learn lifetimes from a fleet's own history."""
