"""How far a result depends on the mesh: the study, and a campaign's repeat on a finer one."""
