"""One adapter for each format. Each gives text for `layout` to search, or a frame of columns."""
