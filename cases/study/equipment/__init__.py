"""What stays the same from hour to hour, built from a case and a study's keys."""
