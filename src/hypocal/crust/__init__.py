"""Finding the crust from the data: Vp/Vs and minimum 1-D models."""
