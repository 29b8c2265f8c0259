# The report's chapters, in order. Add, remove and move lines as you please.
#   book/NAME       a page of yours, book/NAME.md
#   notebooks/NAME  a standard chapter, or a notebook of yours. `trialcore lab` copies the standard ones there to edit.
# To add paragraphs to a standard chapter such as notebooks/robustness, write book/robustness.md and do not list it.
format: jb-book
root: index  # the title page, made from report.yml
chapters:
