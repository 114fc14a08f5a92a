"""Maps: grids of cells in text or GeoTIFF, and scattered points."""
