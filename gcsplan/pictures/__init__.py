"""Pictures of a figure: a scene, drawn once as SVG or handed to a page that draws it live."""
