"""The method of Mourão, Zettlemoyer, Petrick and Steedman (2012), sections 4 to 6."""
