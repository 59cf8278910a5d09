"""FreeCAD: `document` reads the saved records, and `reader` drives their translation."""
