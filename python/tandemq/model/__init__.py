"""Lines, their results and their errors. All input is checked here."""
