"""The run folder: written as the run goes, and read back with nothing else at hand."""
