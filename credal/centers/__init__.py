"""Centers: the laws that an ambiguity set is built around, and sampling from them."""
