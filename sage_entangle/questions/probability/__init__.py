"""``conversion_probability``: the best chance of a conversion by local operations and classical communication."""
