"""Charge and discharge: local models between the collectors, coupled to the foils and to the heat."""
