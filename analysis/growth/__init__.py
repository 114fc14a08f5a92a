"""Growth at low density: the projection matrix, λ and all that follows from them."""
