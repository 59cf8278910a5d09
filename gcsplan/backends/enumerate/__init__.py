"""The other branches of a plan: searched for one solution, listed, counted or certified."""
