"""Semi-supervised ROC analysis."""
