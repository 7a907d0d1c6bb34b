"""What a program means: spaces, steps, algorithms, and their direct evolution without optics."""
