"""From an engine's records to port waves, the far field and the losses."""
