"""Only a path that stored pickles name. The states are in ``statespace``."""
