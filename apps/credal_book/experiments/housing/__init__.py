"""California housing, trained in the East and tested in the West."""
