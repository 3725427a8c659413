"""Released names that the package no longer uses. `ura_design.moved` serves them from their old places."""
