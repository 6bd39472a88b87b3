"""How well a method does on data that it was not trained on."""
