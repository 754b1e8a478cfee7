"""Users' files, read as people really save them. Every file goes through `text.read_text`."""
