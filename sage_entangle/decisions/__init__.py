"""What every method works with: the one record of a result, the time budget, operands, witnesses and their printing."""
