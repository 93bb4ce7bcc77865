"""Sets and removes text tags in an audio file, and changes nothing else in it.

Tagging libraries read a whole tag into objects and write it anew, which converts or drops what
they do not understand. The module of each format keeps the bytes of every other entry instead.
`editing.write_tags` is the way in.
"""
