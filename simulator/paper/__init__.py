"""Section III of Bukhsh, Zhang and Pinson, run again. Nothing is fitted to their numbers."""
