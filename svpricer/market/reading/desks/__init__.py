"""Tables as FX and rates desks keep them: vols by delta, and swaption and cap smiles."""
