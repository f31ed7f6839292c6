"""`report.html`: a result as one page that can be handed on.

contents  what each kind of result says
captions  what each picture shows
page      the layout of the page, with its pictures inside it
"""
