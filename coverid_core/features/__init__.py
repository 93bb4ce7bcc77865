"""From samples to chroma, key and beats."""
