"""Read and write PDDL domains and problems."""
