"""The winding's geometry, and its mesh of curved quadrilaterals aligned with the layers."""
