"""A design as a printed board: the feed's copper, its correction, and a board house's files."""
