"""What people look at: tables, schematics, plots and setting sheets."""
