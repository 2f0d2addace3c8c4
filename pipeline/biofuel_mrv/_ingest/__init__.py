"""Files to typed frames in which every row knows its file and line."""
