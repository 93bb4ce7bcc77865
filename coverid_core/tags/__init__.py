"""Lists every entry of an audio file, and changes some tags in it and nothing else.

`inventory` reads and `editing` writes. Tagging libraries skip what they do not understand when
they read, and convert or drop it when they write, so the module of each format works on bytes.
"""
