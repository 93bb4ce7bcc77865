"""The commands of both front ends: one table, and one body for each command that both have."""
