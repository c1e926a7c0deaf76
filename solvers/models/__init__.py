"""The models of the objective and the constraints, and the merit function over them."""
