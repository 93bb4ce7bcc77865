"""Accuracy on a labelled collection: labels, ranking metrics and significance."""
