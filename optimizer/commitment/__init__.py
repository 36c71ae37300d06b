"""Unit commitment: which units run in each hour. docs/commit.md has the model."""
