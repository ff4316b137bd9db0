"""The checker of certificates. It redoes a claim from the definitions, and imports none of the methods."""
