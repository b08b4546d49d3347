"""One file for each family of figures, and the catalogue that lists them."""
