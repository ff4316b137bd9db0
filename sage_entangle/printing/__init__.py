"""Plain data as text, LaTeX, tables and plots."""
