"""What every layer above the mathematics uses: input errors, months, names and text."""
