"""The heat equation in any discretisation: its steady state, its reduced basis, and an Ohmic transient."""
