"""Constants, layouts and small rules that both backends follow, and that their callers need."""
