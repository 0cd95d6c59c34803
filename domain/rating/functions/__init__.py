"""The functions of the rules language, a module for each topic, and their registry."""
