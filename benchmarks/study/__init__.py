"""The study of Ammar, Leclerc and Ancarani (2023), redone with this package."""
