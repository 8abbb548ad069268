"""Rules as the model holds them: their terms, prices and groundings."""
