"""The tables of a project file."""
