"""`make html`: the notebooks, the manual and the help as a book that can be read offline.

`building` has these modules write the book's pages into a scratch folder.

front_page     the explorer, the wheel and the table of contents
chapter_pages  a page for each notebook
manual         the pages of docs/, and the links between all pages
reference      the help of the public names
explorer       the explorer, which the front page and one chapter show

Sphinx then turns the pages into HTML, with the settings in `conf`, the styles and scripts in
static/, and two extensions of our own, `equations` and `search`.
"""
