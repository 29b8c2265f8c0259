# The cut-off of each preset's example interim analysis.
chill: 2040-10-20 04:11
prospect: 2041-02-17 18:55
victas: 2040-07-11 20:53
