"""The job that commit e031a5c gave to EMerge."""
