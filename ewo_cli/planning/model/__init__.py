"""The PuLP model of a chain, whole or for one SKU, in each published form of shelf life."""
