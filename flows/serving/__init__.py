"""`rollplan serve`: a deployment on the project's schedule, and the process that carries out its runs."""
