"""Planning a programme: which age groups, in which regions, get which shot, and when."""
