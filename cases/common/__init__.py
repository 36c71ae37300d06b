"""What every package needs: array types, errors, time, size limits and plain JSON values."""
