"""Plain data: vocabulary, fluents, events and operators. Imports nothing else of ours."""
