"""What every layer shares: argument checks, alphabets, records and options."""
