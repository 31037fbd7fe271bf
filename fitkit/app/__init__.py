"""`fitkit app`: a page served from the user's own machine.

The page holds the state of an analysis and sends it whole with each request (`analysis`). The
server keeps only uploads and recent results (`workbench`), so tabs cannot disturb each other.
"""
