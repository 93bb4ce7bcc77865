"""The use cases, which join the stages to storage and execution."""
