"""Drop-in SAX for users of pyts, tslearn, aeon, sktime and saxpy: one module for each library."""
