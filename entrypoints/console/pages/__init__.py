"""A module for each part of the console. A page reads its request, calls a service, and shows."""
