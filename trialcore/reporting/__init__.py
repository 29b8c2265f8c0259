"""What goes on a page: words, tables, figures and widgets. Starts no process and writes no book."""
