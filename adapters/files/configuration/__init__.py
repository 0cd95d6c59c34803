"""Configuration as people keep it: YAML files, the rate forms they name, and customer lists."""
