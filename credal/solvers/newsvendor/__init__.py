"""Methods for a risk that is a sum over items: `sorting`, `tangent` and `bracket`."""
