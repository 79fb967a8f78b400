"""A plan or a comparison as one HTML file that works offline."""
