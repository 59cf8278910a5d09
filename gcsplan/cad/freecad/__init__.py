"""FreeCAD's sketches: `objects` and `records` read the file, and `reader` translates them."""
