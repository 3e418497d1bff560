"""All that the two time-domain engines share: the mesh, the problem and the post-processing."""
