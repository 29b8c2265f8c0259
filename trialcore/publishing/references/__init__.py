"""An author's ``references.bib``, from the file to the printed list."""
