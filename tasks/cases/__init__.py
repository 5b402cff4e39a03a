"""What-if cases as jobs that need no file of the project, and the places where they run."""
