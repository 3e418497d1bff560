"""Each plot draws one part of a campaign's result on matplotlib axes. `sbo.plots` lists them."""
