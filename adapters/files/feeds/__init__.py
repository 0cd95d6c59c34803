"""Transaction feeds as files and data frames.

`reader.read_feed_file` is the way in. Each kind of table is a `cells.CellSource`, which gives
batches of text, and `table_feed` makes transactions of them. A bad row keeps its line and gets a
fault. What the file as a whole leaves open is refused, with the option that settles it.
"""
