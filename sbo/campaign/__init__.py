"""The project file, and one module for each stage of a campaign."""
