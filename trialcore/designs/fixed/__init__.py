"""Two arms and one analysis, under each of the three scorings: for choosing an endpoint and a size."""
