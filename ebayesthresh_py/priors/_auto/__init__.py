"""The method "auto": several families, weighted by their leave-one-out likelihood."""
