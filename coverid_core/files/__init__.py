"""Files as the operating system sees them: paths, stamps, safe replacement and text."""
