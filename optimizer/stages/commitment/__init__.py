"""Unit commitment: which units run in each hour. docs/model/commitment.md has the model."""
