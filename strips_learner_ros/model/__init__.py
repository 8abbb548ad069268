"""Plain data: vocabulary, fluents, events, operators and settings. It imports no other layer."""
