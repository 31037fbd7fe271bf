"""`fitkit app`: a page served from the user's own machine.

An analysis is one `document`. The page edits it, and has each edit kept on the `shelf`; `saved`
makes a file of it. Each request for a result states what it needs in whole (`analysis`), and the
server remembers only recent results (`workbench`), so tabs cannot disturb each other.
"""
