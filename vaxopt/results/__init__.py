"""What every answer has in common: its evidence, its summary and its JSON form."""
