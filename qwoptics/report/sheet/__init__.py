"""The setting sheet: what it holds, and its forms for people and for spreadsheets."""
