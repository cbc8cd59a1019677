"""Tables as people save them: their files, their numerals and their headings."""
