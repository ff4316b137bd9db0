"""Steps from text to text, each of which turns one way of writing into the one grammar."""
