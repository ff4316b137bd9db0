"""The formats whose orbits are listed, with their normal forms."""
