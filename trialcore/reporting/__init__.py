"""Tables, figures and widgets for the notebooks, and building the book from them."""
