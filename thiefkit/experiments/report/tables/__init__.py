"""What each table of a report shows, whatever its form."""
