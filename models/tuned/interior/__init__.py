"""An interior-point method that knows the shape of a supply network. It only suggests where the simplex starts."""
